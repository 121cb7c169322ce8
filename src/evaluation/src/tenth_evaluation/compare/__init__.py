"""Lays one lap over another."""
