"""dynamic_reconfigure, derived from a gains dataclass. `speed.on_line` is `speed_on_line` there."""

from __future__ import annotations

import contextlib
import io
from typing import Any, Callable, TypeVar

from tenth_core.errors import InputError
from tenth_core.parameters import describe, updated

_Gains = TypeVar("_Gains")
_TYPES = {bool: "bool", int: "int", float: "double", str: "str"}


def generate(package: str, name: str, defaults: Any) -> None:
    """The whole of a `.cfg` file: makes `package.cfg.<name>Config`."""
    from dynamic_reconfigure.parameter_generator_catkin import ParameterGenerator

    generator = ParameterGenerator()
    for setting in describe(defaults):
        flat, menu = _flat(setting.name), ""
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
    config_type: Any,
    gains: _Gains,
    apply: Callable[[_Gains], None],
    refuse: Callable[[str], None],
    namespace: str = "",
) -> Any:
    """Start a server at `gains`, or at the node's private parameters where those are set.

    `apply` gets each change. One that fails the checks changes nothing, and `refuse` hears why.
    """
    from dynamic_reconfigure.server import Server

    class StrictServer(Server):
        def _clamp(self, config: Any) -> None:
            """A wild value is refused. Clamped, it would be the most extreme gain there is."""

    def values() -> dict[str, Any]:
        return {_flat(setting.name): setting.value for setting in describe(gains)}

    def on_change(config: Any, _level: int) -> Any:
        nonlocal gains
        names = [setting.name for setting in describe(gains) if _flat(setting.name) in config]
        try:
            gains = updated(gains, {name: config[_flat(name)] for name in names})
            apply(gains)
        except InputError as error:
            refuse(str(error))
        config.update({name: value for name, value in values().items() if name in config})
        return config

    config_type.defaults.update(
        {name: value for name, value in values().items() if name in config_type.defaults}
    )
    return StrictServer(config_type, on_change, namespace)


def _flat(name: str) -> str:
    return name.replace(".", "_")
