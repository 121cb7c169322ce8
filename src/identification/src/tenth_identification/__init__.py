"""Fits a car file to a drive, and learns the car while it laps."""

from tenth_identification.car_file import write_car, write_learnt_car

__all__ = ["write_car", "write_learnt_car"]
