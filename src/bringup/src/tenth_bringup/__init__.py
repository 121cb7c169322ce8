"""The import paths of earlier releases. The code is in `tenth` and `tenth_experiments`."""
