# Nagy (2021), scenario C: an obstacle on the line leaves a gap of 1.2 m.
map: oval
line: oval
laps: 2
obstacles:
  - {box: [9.0, 7.6, 0.0, 0.4, 1.4]}
settings:
  car.limits.top_speed: 4.5
