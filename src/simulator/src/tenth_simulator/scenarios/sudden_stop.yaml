# The car in front brakes flat out and sets off again; later it stops for good.
map: circuit
line: circuit
actors:
  - {kind: car, ahead: 4.0, pace: 0.9, brakes: [{at: 3.0, for: 1.0}, {at: 8.0}]}
