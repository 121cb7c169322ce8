# How one part is doing. Sent four times a second, and at once when it changes.
string part
bool ready
string fault   # a short fixed name; empty when all is well
string detail  # for people
