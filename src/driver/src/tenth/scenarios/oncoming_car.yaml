# Veszelovszki (2019), figure 4.5: a car comes along the line the other way, as fast as we go.
map: hall
line: hall
actors:
  - {kind: car, line: hall_westward.csv, ahead: -13.0, pace: 1.0}
settings:
  car.limits.top_speed: 1.5
