# Lindauer (2021), section 6.2.1: 2 m/s against 1 m/s.
map: oval
line: oval
actors:
  - {kind: car, ahead: 3.0, pace: 0.5}
settings:
  car.limits.top_speed: 2.0
