"""Races, replay, sweeps, tuning and benchmarks, put together; the `tenth` command."""
