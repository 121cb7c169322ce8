"""A released path to `tenth.stack`."""

from tenth.stack import Stack

__all__ = ["Stack"]
