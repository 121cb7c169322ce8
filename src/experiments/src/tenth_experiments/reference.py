"""The manual's generated pages: `python -m tenth_experiments.reference PAGE`.

`settings` and `topics` are printed; `architecture` has its graph drawn again in place.
"""

from __future__ import annotations

import re
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

from tenth.graph import JOINED
from tenth.parts import PARTS
from tenth.settings import Settings
from tenth_core import wiring
from tenth_core.parameters import describe
from tenth_experiments.commands.settings import value_and_range
from tenth_experiments.loopback import Graph

_SETTINGS = """# Settings

<!-- Made by: python -m tenth_experiments.reference settings > docs/settings.md -->

`tenth settings` lists every setting with its default, range and meaning. Words narrow the list, and
`--car` or `--gains` shows the values in your own files.

```
tenth settings tracking.mpc
tenth settings braking --car f1tenth
```

Change a setting with `--set NAME=VALUE`, with `set:="NAME=VALUE NAME=VALUE"` under roslaunch, or
in a [gains file](files.md#car-files-and-gains-files). A car file holds the `car` section without
its prefix.

All but `car` and `plant` also change live through dynamic_reconfigure, with underscores for dots:
`tracking.speed.on_line` is `speed_on_line` on the node `tracker`. A node's further sections have
namespaces, such as `switcher/overtaking`.

These are the settings to look at first.

| Name | Default (range) | Meaning |
| --- | --- | --- |"""
_MAIN_SETTINGS = (
    "car.limits.top_speed",
    "car.limits.grip",
    "car.limits.acceleration",
    "car.limits.braking",
    "safety.pace",
    "safety.stop_gap",
    "tracking.speed_scale",
    "racing_line.margin",
    "avoidance.map_margin",
    "avoidance.margins.stop_in_sight",
    "overtaking.overtake",
    "learning.share",
)
_TOPICS = """# Topics and launch arguments

<!-- Made by: python -m tenth_experiments.reference topics > docs/topics.md -->

## Topics

These are the topics of a running `sim.launch`, where `race` is the simulator. You may publish
those that have no publisher, and `trajectory/global`.

| Topic | Type | From | To |
| --- | --- | --- | --- |"""
_PACKED = """
[The parts](architecture.md#the-graph) also use these, whose type `tenth_ros/Packed` may change
between releases: {}."""
_ARGUMENTS = """
## Launch arguments

`roslaunch --ros-args bringup sim.launch` explains any launch file's arguments. It lists those whose
default is empty as required, but you may leave them out. These are the arguments of `car.launch`,
with their defaults. The other files share many.

| Argument | Meaning |
| --- | --- |"""
_ROOT = Path(__file__).parents[4]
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
    lines += [_PACKED.format(", ".join(packed)), _ARGUMENTS]
    for each in ElementTree.parse(launch_files / "car.launch").findall("arg[@doc]"):
        name, default = each.attrib["name"], each.attrib["default"]
        shown = f"{name}:={default}" if default and "$(" not in default else name
        lines.append(f"| `{shown}` | {each.attrib['doc']} |")
    return "\n".join(lines) + "\n"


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
    every = {each.name: each for each in describe(Settings())}
    rows = (
        f"| `{name}` | {value_and_range(every[name])} | {every[name].help} |"
        for name in _MAIN_SETTINGS
    )
    return "\n".join([_SETTINGS, *rows]) + "\n"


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
