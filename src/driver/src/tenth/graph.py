"""Shares the list of parts among processes, for the hosts that have several."""

from __future__ import annotations

from dataclasses import replace
from typing import Collection

from tenth.parts import listed_for, required_for
from tenth_core.layout import Layout
from tenth_core.packing import name_of
from tenth_core.parameters import describe
from tenth_core.part import Setup

GRAPHS = ("merged", "split")
# Each hop between processes costs more than a part's work on a scan, so a launch joins these.
JOINED = {"sensors": "tracker", "localization": "tracker", "decomposer": "switcher"}


def layout_for(setup: Setup, nodes: Collection[str], rest: str) -> Layout:
    """A part runs in the one of `nodes` that has its own name, or else in the one that is listed.

    The parts that find neither run where that one is `JOINED`, or else in `rest`.
    """
    shares: dict[str, list[str]] = {node: [] for node in (*nodes, rest)}
    for each in listed_for(setup):
        places = (each.part.name, each.node, JOINED.get(each.node, rest))
        shares[next((name for name in places if name in nodes), rest)].append(name_of(each.part))
    required = required_for(setup) + ("localization",) * (setup.localization == "cartographer")
    return Layout(replace(_portable(setup), required=required), shares)


def sensors_alone(setup: Setup, node: str) -> Layout:
    """For a car with no course, whose other nodes each bring their own part."""
    parts = [name_of(each.part) for each in listed_for(setup) if each.node == "sensors"]
    return Layout(_portable(setup), {node: parts})


def _portable(setup: Setup) -> Setup:
    """As plain values, a section costs nothing to a process that does not read it."""
    settings = {
        section: {each.name: each.value for each in describe(gains)}
        for section, gains in setup.settings.items()
    }
    return replace(setup, settings=settings, memory={})
