"""Tells what moves from what stands still in lidar scans."""
