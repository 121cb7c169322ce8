"""A released path to `tenth_experiments.race`."""

from tenth_experiments.race import Race, World, run_folder

__all__ = ["Race", "World", "run_folder"]
