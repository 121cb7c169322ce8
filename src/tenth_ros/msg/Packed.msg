# The value of a signal that only Tenth's own parts read: see tenth_core.packing.
string text   # JSON
uint8[] data  # the arrays that it refers to
