# Veszelovszki (2019), figure 4.6: a faster car comes from behind, so stopping does not help.
map: hall
line: hall
actors:
  - {kind: car, line: hall_eastward.csv, ahead: -4.0, pace: 1.6}
settings:
  car.limits.top_speed: 1.5
  car.has_rear_lidar: true
