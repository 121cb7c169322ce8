# The switcher's state, published at each change.
Header header  # when the state was entered
string state   # on_line, detour, returning, gap, velocity_obstacles, yielding, braking, shut, ...
string reason
