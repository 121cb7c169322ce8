"""Each section of a node's settings in dynamic_reconfigure.

The node's main section is in its own namespace, and any other in `~SECTION`, but `localization`
and `decomposer` keep theirs in any node. A section that several nodes read may be changed at any of
them, and the others follow.
"""

from __future__ import annotations

import json
import threading
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Mapping, Sequence

import rospy
from std_msgs.msg import String

from tenth_core.parameters import describe, updated
from tenth_core.part import Part
from tenth_ros.node import publisher
from tenth_ros.reconfigure import flat_name

if TYPE_CHECKING:
    from tenth_ros.host import PartsNode

_CHANGES = "settings/changes"
_OWN_NAMESPACE = ("localization", "decomposer")


class LiveGains:
    def __init__(self, node: PartsNode, main: type[Part], within: Mapping[str, str]) -> None:
        self._node, self._main, self._within = node, next(iter(main.settings), ""), within
        self._servers: dict[str, Any] = {}
        self._following = threading.local()
        self._changes = publisher(_CHANGES, String, queue=20)
        rospy.Subscriber(_CHANGES, String, self._follow, queue_size=20)

    def serve(self, parts: Sequence[Part | type[Part]]) -> None:
        settings = self._node.setup.settings
        for part in parts:
            for section, defaults in part.settings.items():
                if section not in self._servers:
                    self._serve(part.name, section, settings.setdefault(section, defaults))

    def _serve(self, part: str, section: str, gains: Any) -> None:
        served = getattr(gains, self._within[section]) if section in self._within else gains
        namespace = "" if section == self._main else section
        if namespace == part and part in _OWN_NAMESPACE:
            namespace = rospy.resolve_name(part)
        apply, refuse = partial(self._apply, section), partial(self._node.refuse, part)
        self._servers[section] = self._node.serve(served, apply, namespace, refuse)

    def _apply(self, section: str, gains: Any) -> None:
        node = self._node
        old = node.setup.settings[section]
        if section in self._within:
            gains = replace(old, **{self._within[section]: gains})
        pairs = zip(describe(gains), describe(old))
        changes = {new.name: new.value for new, before in pairs if new != before}
        if not changes:
            return
        node.setup.settings[section] = updated(old, changes)
        node.board.configure(section, node.setup.settings[section], node.now())
        if section in self._servers and not getattr(self._following, "now", False):
            self._changes.publish(json.dumps([rospy.get_name(), section, changes]))

    def _follow(self, message: Any) -> None:
        """Not under the node's lock, since a server takes its own first."""
        sender, section, changes = json.loads(message.data)
        if sender != rospy.get_name() and section in self._servers and section not in self._within:
            self._following.now = True
            flat = {flat_name(name): value for name, value in changes.items()}
            self._servers[section].update_configuration(flat)
