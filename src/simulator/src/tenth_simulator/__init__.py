"""The simulated car, its sensors, and the world that it drives in."""
