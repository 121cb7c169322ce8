"""Fits a car file to a drive, and learns the car while it laps."""
