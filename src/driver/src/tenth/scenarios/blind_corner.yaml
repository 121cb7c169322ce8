# A box on the racing line, hidden by a corner until the car is in it.
map: office
start: [-28.85, 26.19, 3.14]
obstacles:
  - {box: [-39.0, 22.4, 0.2, 0.4, 0.4]}
