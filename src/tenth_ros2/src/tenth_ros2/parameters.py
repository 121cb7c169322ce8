"""The car's settings as one node's parameters, with their ranges and help."""

from __future__ import annotations

from typing import Any, Callable, Collection, Sequence

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)

from tenth.settings import Settings
from tenth_core.errors import InputError
from tenth_core.parameters import Parameter, describe, updated
from tenth_ros2.node import Node

_AT_START = ("learning.enabled", "avoidance.gap.alone")  # they decide which parts there are


def given_at_start(node: Node) -> dict[str, Any]:
    """What `-p` and `--params-file` say of the settings. The node must have declared those."""
    given = {
        name: each.value
        for name, each in node.ros.get_parameters_by_prefix("").items()
        if "." in name and not name.startswith("qos_overrides.")  # the others are ROS's own
    }
    for name in given:
        node.ros.undeclare_parameter(name)
    return given


class LiveSettings:
    """`sections` are those that some part reads. `tell` hears each change that was accepted."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        sections: Collection[str],
        tell: Callable[[dict[str, Any]], object],
    ) -> None:
        self._settings, self._tell = settings, tell
        for each in describe(settings):
            section = each.name.partition(".")[0]
            if section in sections or section == "car":
                descriptor = _descriptor(each, section == "car" or each.name in _AT_START)
                node.ros.declare_parameter(each.name, each.value, descriptor, ignore_override=True)
        node.ros.add_on_set_parameters_callback(self._on_change)

    def _on_change(self, parameters: Sequence[Any]) -> Any:
        changes = {each.name: each.value for each in parameters}
        try:
            if "use_sim_time" in changes:
                raise InputError("use_sim_time can only be set at the start")
            self._settings = updated(self._settings, changes)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._tell(changes)
        return SetParametersResult(successful=True)


def _descriptor(setting: Parameter, fixed: bool) -> Any:
    descriptor = ParameterDescriptor(description=setting.help, read_only=fixed)
    if setting.choices:
        descriptor.additional_constraints = f"one of {', '.join(setting.choices)}"
    elif isinstance(setting.value, float):
        low, high = float(setting.low), float(setting.high)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    elif setting.low is not None:
        low, high = int(setting.low), int(setting.high)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
    return descriptor
