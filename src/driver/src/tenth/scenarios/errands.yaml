# Into two offices and out again, then back to the start, facing the other way.
map: office
start: [-33.0, 13.7, 0.0]
goals: [[-23.0, 11.0], [-16.8, 22.0], [-33.0, 13.7, 3.14]]
settings: {avoidance: {method: auto}}
