"""Following and passing other cars (after Lindauer 2021)."""
