# Nagy (2021), scenario D: an obstacle covers 7 m of the line, so its end is hidden at first.
map: oval
line: oval
laps: 2
obstacles:
  - {box: [9.0, 7.55, 0.0, 7.0, 1.5]}
settings:
  car.limits.top_speed: 4.5
