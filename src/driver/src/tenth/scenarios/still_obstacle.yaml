# Veszelovszki (2019), figure 4.4: a straight line with a box on it.
map: hall
line: hall
obstacles:
  - {box: [13.0, 3.3, 0.0, 0.6, 0.6]}
settings:
  car.limits.top_speed: 1.5
