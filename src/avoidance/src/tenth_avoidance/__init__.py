"""Gets the car round whatever is in its way: the switcher and four methods."""
