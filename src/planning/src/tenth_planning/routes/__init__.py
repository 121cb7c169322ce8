"""Routes across a building: four planners, and the navigator that has the car drive them."""
