"""The manual's generated pages: `python -m tenth_experiments.reference PAGE`.

`settings` and `topics` are printed; `architecture` has its graph drawn again in place.
"""

from __future__ import annotations

import itertools
import re
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

from tenth.parts import PARTS
from tenth.settings import Settings
from tenth_core import wiring
from tenth_core.parameters import Parameter, describe
from tenth_experiments.loopback import Graph

_SETTINGS = """# Settings

<!-- Made by: python -m tenth_experiments.reference settings > docs/settings.md -->

Set any of these with `--set NAME=VALUE`, with `set:="NAME=VALUE NAME=VALUE"` under roslaunch, or
in a [gains file](files.md#car-files-and-gains-files). A car file holds the `car` section without
its prefix.

A running node's section changes live through dynamic_reconfigure, where the rest of the name has
underscores for dots: `tracking.speed.on_line` is `speed_on_line` on the node `tracker`. A node's
further sections are in namespaces of their own, such as `switcher/overtaking`.
"""
_TOPICS = """# Topics and launch arguments

<!-- Made by: python -m tenth_experiments.reference topics > docs/topics.md -->

## Topics

As a running `sim.launch` has them. `race` is the simulator, in place of a real base and lidar.
Topics without a publisher are yours to send, and so is `trajectory/global`. Nodes also read
`settings` and `layout` once, as they start. A `tenth_ros/Packed` topic is for Tenth's own parts,
and may change between releases. [The architecture](architecture.md) says how it all fits together.

| Topic | Type | From | To |
| --- | --- | --- | --- |"""
_ROOT = Path(__file__).parents[4]
_NOT_DRAWN = ("mapper", "gap")
_TO_NEARLY_ALL = ("drive", "events", "handling", "health", "learnt", "zones")
_EVERY_NODES = ("/clock", "/rosout", "/rosout_agg", "parameter_descriptions", "parameter_updates")


def topics_page(topics: list[list[str]], launch_files: Path) -> str:
    """`topics` is the probe's answer."""
    lines = [_TOPICS]
    for name, kind, *ends in topics:
        writers, readers = (
            ", ".join(sorted(n[1:] for n in end if "/probe" not in n)) for end in ends
        )
        if not name.endswith(_EVERY_NODES):
            shown = name if name.startswith(("/tf", "/diagnostics")) else name[1:]
            lines.append(f"| `{shown}` | {kind} | {writers} | {readers} |")
    for file in sorted(launch_files.glob("*.launch")):
        rows = [
            f"| `{each.get('name')}` | {_shown(each.get('default'))} | {each.get('doc')} |"
            for each in ElementTree.parse(file).findall("arg[@doc]")
        ]
        if rows:
            head = ["| Argument | Default | Meaning |", "| --- | --- | --- |"]
            lines += [f"\n## {file.name}\n", *head, *rows]
    return "\n".join(lines) + "\n"


def parts_graph() -> str:
    """The list of parts as a Mermaid flowchart, each inside the node that it shares."""
    listed = [each for each in PARTS if each.part.name not in _NOT_DRAWN]
    lines = ["```mermaid", "flowchart TD", "  base([the base]); most([most parts])"]
    for node in dict.fromkeys(each.node for each in listed):
        names = dict.fromkeys(each.part.name for each in listed if each.node == node)
        lines.append(f"  subgraph node_{node} [{node}]; {'; '.join(names)}; end")
    writers = {signal: each.part.name for each in listed for signal in each.part.gives}
    writers.update(dict.fromkeys((wiring.SCAN, wiring.ODOMETRY, wiring.IMU), "base"))
    edges: dict[tuple[str, str], dict[str, None]] = {("safety", "base"): {wiring.DRIVE: None}}
    for each in listed:
        for signal in each.part.takes:
            reader = "most" if signal in (wiring.STATE, wiring.MOTION) else each.part.name
            if writers.get(signal, reader) != reader and signal not in _TO_NEARLY_ALL:
                edges.setdefault((writers[signal], reader), {})[signal] = None
    lines += [f'  {one} -- "{", ".join(names)}" --> {two}' for (one, two), names in edges.items()]
    return "\n".join([*lines, "```\n"])


def architecture_page(page: str) -> str:
    """`page` with its graph drawn afresh."""
    return re.sub(r"```mermaid.*?```\n", lambda _: parts_graph(), page, flags=re.DOTALL)


def _shown(default: str | None) -> str:
    return "required" if default is None else "" if "$(" in default else default


def settings_page() -> str:
    lines = [_SETTINGS]
    for section, settings in itertools.groupby(
        describe(Settings()), lambda each: each.name.partition(".")[0]
    ):
        lines += [
            f"## {section}\n",
            "| Name | Default | Range | Meaning |",
            "| --- | --- | --- | --- |",
        ]
        lines += [*map(_row, settings), ""]
    return "\n".join(lines)


def _row(setting: Parameter) -> str:
    value, allowed = str(setting.value), ", ".join(setting.choices)
    if isinstance(setting.value, bool):
        value = value.lower()
    elif setting.low is not None:
        value, allowed = f"{setting.value:g}", f"{setting.low:g} to {setting.high:g}"
    return f"| `{setting.name}` | {value} | {allowed} | {setting.help} |"


def _live_topics_page() -> str:
    with tempfile.TemporaryDirectory() as folder, closing(Graph(Path(folder))) as graph:
        graph.launch("bringup", "sim.launch", "laps:=9")
        topics = graph.ask("tenth_experiments.ros_probe", "topics")
    return topics_page(topics, _ROOT / "src/bringup/launch")


if __name__ == "__main__":
    if sys.argv[1] == "architecture":  # which is written by hand, but for its graph
        file = _ROOT / "docs/architecture.md"
        file.write_text(architecture_page(file.read_text(encoding="utf-8")), encoding="utf-8")
    else:
        print({"settings": settings_page, "topics": _live_topics_page}[sys.argv[1]](), end="")
