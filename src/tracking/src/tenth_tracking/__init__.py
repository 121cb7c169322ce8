"""Steering and speed commands that follow a trajectory."""
