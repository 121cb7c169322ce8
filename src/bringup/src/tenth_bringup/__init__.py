"""The parts put together as one car, and the `tenth` command."""
