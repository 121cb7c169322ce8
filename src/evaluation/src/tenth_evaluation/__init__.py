"""Scores, records and pictures of what the car did."""
