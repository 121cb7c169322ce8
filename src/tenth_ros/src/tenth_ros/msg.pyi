# For mypy: catkin generates the messages, with no types.
from typing import Any

def __getattr__(name: str) -> Any: ...
