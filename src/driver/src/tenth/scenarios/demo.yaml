# What scripts/demo drives. The car finds its racing line, passes a car that keeps to the middle of
# the track, and goes round a box that is not on its map.
map: circuit
start: [9.18, -13.51, -2.86]
laps: 2
obstacles:
  - {box: [17.23, -14.02, 2.69, 0.4, 0.3]}
actors:
  - {kind: car, line: circuit, ahead: 4.0, pace: 0.65}
