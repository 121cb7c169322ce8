# A pole 3 cm thick, on the line where the car is fastest. From afar most scans miss it.
map: office
line: office
obstacles:
  - {circle: [-29.0, 25.59, 0.015]}
