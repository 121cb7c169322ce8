# Veszelovszki (2019), figure 4.7: two obstacles on a left bend. The second lies more to the left
# of the line, so its right side looks the nearer, but the wall closes that way off.
map: oval
line: oval
obstacles:
  - {circle: [11.5, 2.1, 0.3]}
  - {box: [16.65, 4.75, 0.9, 2.3, 0.3]}
settings:
  car.limits.top_speed: 1.5
