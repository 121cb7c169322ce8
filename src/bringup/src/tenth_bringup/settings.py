"""A released path to `tenth.settings`."""

from tenth.settings import Settings, load_settings

__all__ = ["Settings", "load_settings"]
