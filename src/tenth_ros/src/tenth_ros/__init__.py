"""What the nodes share. The messages are generated into `tenth_ros.msg`."""

from __future__ import annotations

import gc
import pkgutil
import signal
import sys
import threading
from typing import Any

__all__ = ["LAUNCHED", "run_parts"]
__path__ = pkgutil.extend_path(__path__, __name__)  # the messages lie in the build

LAUNCHED = any(word.startswith("__log:=") for word in sys.argv)  # by roslaunch, not by rosrun
if LAUNCHED:
    gc.set_threshold(20_000)  # imports make many objects, and hardly any garbage
_UNHANDLED = signal.getsignal(signal.SIGINT) is signal.default_int_handler
if LAUNCHED and _UNHANDLED and threading.current_thread() is threading.main_thread():
    # Until rospy takes over, Ctrl-C ends a node at once, with no traceback from amid its imports.
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def run_parts(name: str, *parts: Any, **options: Any) -> None:
    """The whole of a node's `main`: see `host.PartsNode`."""
    from tenth_ros.host import PartsNode
    from tenth_ros.node import run

    run(name, lambda: PartsNode(*parts, **options))
