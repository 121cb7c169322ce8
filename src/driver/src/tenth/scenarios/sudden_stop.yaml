# The car in front brakes flat out, and stays where it stops.
map: circuit
line: circuit
actors:
  - {kind: car, ahead: 5.0, pace: 0.97, brakes: [{at: 5.0}]}
