# How drive.bag was made; docs/replay.md has the commands.
map: office
line: office
timeout: 4
actors:
  - {kind: car, ahead: 2.5, pace: 0.9}
settings:
  plant.beams: 361
  car.limits.top_speed: 3
