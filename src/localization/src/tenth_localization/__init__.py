"""Where the car is on its map, and the making of that map."""
