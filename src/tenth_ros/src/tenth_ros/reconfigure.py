"""dynamic_reconfigure, derived from a gains dataclass. `speed.on_line` is `speed_on_line` there."""

from __future__ import annotations

import contextlib
import io
from types import SimpleNamespace
from typing import Any, Callable, TypeVar
from xmlrpc.client import MultiCall, ServerProxy

from tenth_core.errors import InputError
from tenth_core.parameters import describe, updated

_Gains = TypeVar("_Gains")
_TYPES = {bool: "bool", int: "int", float: "double", str: "str"}
_RANGES = {"bool": (False, True), "str": ("", "")}


def generate(package: str, name: str, defaults: Any) -> None:
    """The whole of a `.cfg` file: makes `package.cfg.<name>Config`, for other programs."""
    from dynamic_reconfigure.parameter_generator_catkin import ParameterGenerator

    generator = ParameterGenerator()
    for setting in describe(defaults):
        flat, menu = flat_name(setting.name), ""
        about = setting.help.replace("'", "").replace('"', "")  # the generator refuses quotes
        if setting.choices:
            entries = [
                generator.const(f"{flat}_{each}", "str", each, each) for each in setting.choices
            ]
            menu = generator.enum(entries, about)
        generator.add(
            flat,
            _TYPES[type(setting.value)],
            0,
            about,
            setting.value,
            setting.low,
            setting.high,
            menu,
        )
    with contextlib.redirect_stdout(io.StringIO()):
        generator.generate(package, package, name)


def serve(
    gains: _Gains,
    apply: Callable[[_Gains], None],
    refuse: Callable[[str], None],
    namespace: str = "",
) -> Any:
    """Start a server at `gains`, or at the node's private parameters where those are set.

    `apply` gets each change. One that fails the checks changes nothing, and `refuse` hears why.
    """
    import rosgraph
    import rospy
    from dynamic_reconfigure.server import Server

    class StrictServer(Server):
        def _clamp(self, config: Any) -> None:
            """A wild value is refused. Clamped, it would be the most extreme gain there is."""

        # These two would each call the master once for every gain.
        def _copy_from_parameter_server(self) -> None:
            given = rospy.get_param(self.ns, {})
            if isinstance(given, dict):
                self.config.update({name: given[name] for name in given.keys() & self.config})

        def _copy_to_parameter_server(self) -> None:
            with ServerProxy(rosgraph.get_master_uri()) as master:
                calls = MultiCall(master)
                for name in self.type.defaults:
                    key = rospy.resolve_name(self.ns + name)
                    calls.setParam(rospy.get_name(), key, self.config[name])
                calls()

    def values() -> dict[str, Any]:
        return {flat_name(setting.name): setting.value for setting in describe(gains)}

    def on_change(config: Any, _level: int) -> Any:
        nonlocal gains
        names = [setting.name for setting in describe(gains) if flat_name(setting.name) in config]
        try:
            gains = updated(gains, {name: config[flat_name(name)] for name in names})
            apply(gains)
        except InputError as error:
            refuse(str(error))
        config.update({name: value for name, value in values().items() if name in config})
        return config

    return StrictServer(_config_type(gains), on_change, namespace)


def _config_type(gains: Any) -> Any:
    """What a `.cfg` file would generate, so that any part's gains can be served with no build."""
    rows = []
    for setting in describe(gains):
        name, kind = flat_name(setting.name), _TYPES[type(setting.value)]
        low, high = _RANGES.get(kind, (setting.low, setting.high))
        menu = [
            {"name": f"{name}_{each}", "type": "str", "value": each, "description": each}
            for each in setting.choices
        ]
        row = {"name": name, "type": kind, "level": 0, "description": setting.help}
        row["edit_method"] = repr({"enum": menu, "enum_description": setting.help}) if menu else ""
        rows.append({**row, "default": setting.value, "min": low, "max": high})
    group = {"name": "Default", "type": "", "state": True, "id": 0, "parent": 0, "groups": []}
    columns = {"min": "min", "max": "max", "defaults": "default", "level": "level", "type": "type"}
    tables = {table: {row["name"]: row[key] for row in rows} for table, key in columns.items()}
    return SimpleNamespace(config_description={**group, "parameters": rows}, all_level=0, **tables)


def flat_name(name: str) -> str:
    return name.replace(".", "_")
