# A barrier across the track. The car stops short and reports "shut", so the run does not finish.
map: oval
line: oval
timeout: 8
obstacles:
  - {box: [10.0, 7.0, 0.0, 0.2, 2.6]}
