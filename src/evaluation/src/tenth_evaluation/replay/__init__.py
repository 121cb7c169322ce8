"""Runs a recording through the car, and compares the result with an earlier one."""
