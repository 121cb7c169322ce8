# The short way to the goal is shut round a corner, so the car turns and takes the long one.
map: office
start: [-27.0, 13.7, 0.0]
goals: [[-19.5, 23.0]]
obstacles:
  - {box: [-19.5, 19.0, 0.0, 2.2, 0.3]}
settings: {avoidance: {method: auto}}
