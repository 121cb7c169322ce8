# What scripts/demo drives.
map: circuit
line: circuit
laps: 2
