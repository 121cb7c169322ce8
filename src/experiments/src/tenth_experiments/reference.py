"""The manual's generated pages: `python -m tenth_experiments.reference PAGE`.

`settings` and `topics` are printed; `architecture` has its graph drawn again in place.
"""

from __future__ import annotations

import itertools
import re
import sys
import tempfile
from collections import defaultdict
from contextlib import closing
from pathlib import Path
from typing import Iterator
from xml.etree import ElementTree

from tenth.graph import JOINED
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

All but `car` and `plant` change live through dynamic_reconfigure, with underscores for dots:
`tracking.speed.on_line` is `speed_on_line` on the node `tracker`. A node's further sections have
namespaces, such as `switcher/overtaking`.
"""
_TOPICS = """# Topics and launch arguments

<!-- Made by: python -m tenth_experiments.reference topics > docs/topics.md -->

## Topics

As a running `sim.launch` has them; `race` is the simulator, in place of a real base. Topics with
no publisher are yours to send, and so is `trajectory/global`. Nodes also read `settings` and
`layout` once, as they start.

| Topic | Type | From | To |
| --- | --- | --- | --- |"""
_PACKED = """
[The parts](architecture.md#the-graph) also use these, whose type `tenth_ros/Packed` may change
between releases: {}."""
_ROOT = Path(__file__).parents[4]
_AS_IN = "As in "
_FRONT, _REAR = "car.lidar.", "car.rear_lidar."
_NOT_DRAWN = ("mapper", "gap")
_TO_NEARLY_ALL = ("drive", "events", "handling", "health", "learnt", "zones")
_EVERY_NODES = ("/clock", "/rosout", "/rosout_agg", "parameter_descriptions", "parameter_updates")


def topics_page(topics: list[list[str]], launch_files: Path) -> str:
    """`topics` is the probe's answer."""
    lines, packed = [_TOPICS], []
    ends = {
        name: [sorted(node[1:] for node in end if "/probe" not in node) for end in both]
        for name, _, *both in topics
    }
    every_node = ends["/diagnostics"][0]
    for name, kind, *_ in topics:
        shown = name if name.startswith(("/tf", "/diagnostics")) else name[1:]
        if kind == "tenth_ros/Packed":
            packed.append(f"`{shown}`")
        elif not name.endswith(_EVERY_NODES):
            writers, readers = (
                "every node" if end == every_node else ", ".join(end) for end in ends[name]
            )
            lines.append(f"| `{shown}` | {kind} | {writers} | {readers} |")
    return "\n".join([*lines, _PACKED.format(", ".join(packed)), *_arguments(launch_files)]) + "\n"


def _arguments(launch_files: Path) -> Iterator[str]:
    """Each launch file's arguments. Those that an earlier file explains are only named."""
    explained: dict[tuple[str, str, str], str] = {}
    for file in sorted(launch_files.glob("*.launch")):
        rows, same = [], defaultdict(list)
        for each in ElementTree.parse(file).findall("arg[@doc]"):
            name, default, doc = row = each.attrib["name"], _shown(each), each.attrib["doc"]
            first = doc[len(_AS_IN) :] if doc.startswith(_AS_IN) else explained.get(row)
            if first:
                same[first].append(f"`{name}`")
            else:
                explained[row] = file.name
                rows.append(f"| `{name}` | {default} | {doc} |")
        if rows or same:
            yield f"\n## {file.name}"
        for first, names in same.items():
            yield f"\n{_AS_IN}{first}: {', '.join(names)}."
        if rows:
            yield from ("\n| Argument | Default | Meaning |", "| --- | --- | --- |", *rows)


def _shown(argument: ElementTree.Element) -> str:
    default = argument.get("default", "required")
    return "" if "$(" in default else default


def parts_graph() -> str:
    """The list of parts as a Mermaid flowchart, each inside the node that it shares."""
    listed = [each for each in PARTS if each.part.name not in _NOT_DRAWN]
    lines = ["```mermaid", "flowchart TD", "  base([the base]); most([most parts])"]
    nodes = {each.part.name: JOINED.get(each.node, each.node) for each in listed}
    for node in dict.fromkeys(nodes.values()):
        names = [name for name in nodes if nodes[name] == node]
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


def settings_page() -> str:
    lines, every = [_SETTINGS], {each.name: each for each in describe(Settings())}
    for section, settings in itertools.groupby(every, lambda name: name.partition(".")[0]):
        lines += [f"## {section}\n", "| Name | Default (range) | Meaning |", "| --- | --- | --- |"]
        unlike_front = []
        for each in map(every.__getitem__, settings):
            if not each.name.startswith(_REAR):
                lines.append(f"| `{each.name}` | {_value(each)}{_range(each)} | {each.help} |")
            elif each.value != every[each.name.replace(_REAR, _FRONT)].value:
                unlike_front.append(f"`{each.name[len(_REAR) :]}` {_value(each)}")
        if unlike_front:
            lines.append(f"| `{_REAR}*` | {', '.join(unlike_front)} | Otherwise as `{_FRONT}*` |")
        lines.append("")
    return "\n".join(lines)


def _value(setting: Parameter) -> str:
    if isinstance(setting.value, bool):
        return str(setting.value).lower()
    return str(setting.value) if setting.low is None else f"{setting.value:g}"


def _range(setting: Parameter) -> str:
    if others := [each for each in setting.choices if each != setting.value]:
        return f" (or {', '.join(others)})"
    unranged = setting.low is None or isinstance(setting.value, bool)
    return "" if unranged else f" ({setting.low:g} to {setting.high:g})"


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
