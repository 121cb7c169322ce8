"""Where the car is on its map."""
