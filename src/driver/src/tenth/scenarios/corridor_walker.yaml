# Veszelovszki (2019), figure 4.9: somebody walks up and down a corridor, and makes no way.
map: office
line: office_corridor.csv
actors:
  - {kind: walker, path: [[-24.0, 13.8], [-36.0, 13.8]], speed: 1.0, radius: 0.2}
settings:
  car.limits.top_speed: 1.5
