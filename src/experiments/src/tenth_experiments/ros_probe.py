"""Measures a running `sim.launch` from outside: `python -m tenth_experiments.ros_probe JOB ...`.

Each job prints one line of JSON.
"""

from __future__ import annotations

import bisect
import json
import math
import os
import signal
import sys
import time
from contextlib import suppress
from typing import Any, Callable
from xmlrpc.client import ServerProxy

import psutil
import rosgraph
import rospy
from ackermann_msgs.msg import AckermannDriveStamped
from diagnostic_msgs.msg import DiagnosticArray
from dynamic_reconfigure.client import Client
from nav_msgs.msg import Odometry

from tenth_ros import conversions, msg

_PATIENCE = 240.0  # s
_QUOTA_PERIOD = 0.1  # s
_WILD = (1e12, -1e12, math.nan)


def relay(source: str, target: str) -> None:
    """An empty node: it hands each scan on."""
    onward = rospy.Publisher(target, conversions.ScanMessage, queue_size=1, tcp_nodelay=True)
    _subscribe(source, conversions.ScanMessage, onward.publish)
    rospy.spin()


def ready() -> float:
    """The time at which safety first lets the car go."""
    said = _Diagnostics()
    return time.time() if _until(lambda: said.ready) else math.inf


def speed(seconds: str) -> dict[str, Any]:
    """Each scan's delays, and each node's share of a core and memory."""
    heard = {}
    for topic, kind, key in (
        ("scan", conversions.ScanMessage, lambda m: m.header.stamp),
        ("relayed", conversions.ScanMessage, lambda m: m.header.stamp),
        ("state", msg.CarState, lambda m: m.fix_stamp),
        ("command/tracker", AckermannDriveStamped, lambda m: m),
        ("drive", AckermannDriveStamped, lambda m: m),
    ):
        heard[topic] = _record(topic, kind, key)
    time.sleep(2.0)
    nodes = _processes()
    began, span, before = time.time(), 0.0, _cpu_seconds(nodes)
    with suppress(psutil.Error):  # a contact ends the launch
        while span < float(seconds):
            time.sleep(1.0)
            used, megabytes, span = _cpu_seconds(nodes), _megabytes(nodes), time.time() - began
    cores = {name: (used[name] - before[name]) / span for name in nodes}
    scans = [(at, stamp) for at, stamp in heard["scan"] if began < at < began + span - 0.5]
    relayed = {stamp: at for at, stamp in heard["relayed"]}
    answered = _answers(heard["state"], heard["command/tracker"], heard["drive"])
    return {
        "cores": cores,
        "seconds": span,
        "megabytes": megabytes,
        "car": [answered.get(stamp, math.inf) - at for at, stamp in scans],
        "empty": [relayed.get(stamp, math.inf) - at for at, stamp in scans],
    }


def memory(first: str, last: str) -> list[dict[str, float]]:
    """Each node's memory at two times of the run, in simulated seconds."""
    ready()
    nodes, began, readings = _processes(), rospy.get_time(), []
    for due in (began + float(first), began + float(last)):
        while rospy.get_time() < due and nodes["race"].is_running():
            time.sleep(0.5)
        readings.append(_megabytes(nodes))
    return readings


def kill(*names: str) -> list[dict[str, Any]]:
    """Kill each node in turn at speed, and tell what the car made of it."""
    said, truth, results = _Diagnostics(), _Truth(), []
    for name in names:
        victim = _processes()[name] if _until(lambda: truth.speed > 4.0) else None
        if victim is None:
            break
        said.faults.clear()
        truth.slowest, truth.distance, began = math.inf, 0.0, rospy.get_time()
        os.kill(victim.pid, signal.SIGKILL)
        _until(lambda since=began: truth.slowest < 0.05 or rospy.get_time() > since + 4.0, 30.0)
        outcome = {"slowest": truth.slowest, "distance": truth.distance}
        back = _until(lambda name=name, old=victim: _processes().get(name, old) != old, 60.0)
        went_on = back and _until(lambda: truth.speed > 4.0 and said.driving, 60.0)
        results.append({"node": name, "faults": said.faults[:], "went_on": went_on, **outcome})
    return results


def wild(*names: str) -> list[dict[str, Any]]:
    """Send each node values far out of range, and tell whether it refused them and said so."""
    said, truth, results = _Diagnostics(), _Truth(), []
    _until(lambda: truth.speed > 4.0)
    for name in names:
        client = Client(name, timeout=30.0)
        before = dict(client.get_configuration(timeout=30.0))
        gain = min(key for key, value in before.items() if isinstance(value, float))
        kept = [client.update_configuration({gain: value})[gain] == before[gain] for value in _WILD]
        named = _until(lambda name=name: f"{name}: setting_refused" in said.faults, 10.0)
        results.append({"node": name, "refused": all(kept), "named": named})
    return results


def throttle(share: str) -> dict[str, Any]:
    """Hold the car's nodes to a share of one core, as a cgroup's quota does, until the run ends."""
    ready()
    said, nodes = _Diagnostics(), _processes()
    race, began = nodes.pop("race"), time.monotonic()

    def used() -> float:
        return sum(time.clock_gettime((~each.pid << 3) | 2) for each in nodes.values())

    first = allowed = spent = used()
    with suppress(OSError, psutil.Error):
        while race.is_running():
            end = time.monotonic() + _QUOTA_PERIOD
            allowed = min(allowed, used()) + float(share) * _QUOTA_PERIOD
            while time.monotonic() < end and (spent := used()) < allowed:
                time.sleep(0.002)
            if (left := end - time.monotonic()) > 0.0:
                _hold(list(nodes.values()), left)
    return {"cores": (spent - first) / (time.monotonic() - began), "faults": said.faults}


def _hold(processes: list[Any], seconds: float) -> None:
    try:
        for each in processes:
            each.suspend()
        time.sleep(seconds)
    finally:
        for each in processes:
            with suppress(psutil.Error):
                each.resume()


def topics() -> list[tuple[str, str, list[str], list[str]]]:
    """Each topic's name and type, and the nodes that publish and that read it."""
    ready()
    master = rosgraph.Master(rospy.get_name())
    writers, readers = (dict(each) for each in master.getSystemState()[:2])
    return [
        (name, kind, writers.get(name, []), readers.get(name, []))
        for name, kind in sorted(master.getTopicTypes())
    ]


class _Diagnostics:
    def __init__(self) -> None:
        self.ready = self.driving = False
        self.faults: list[str] = []
        rospy.Subscriber("/diagnostics", DiagnosticArray, self._hear)

    def _hear(self, array: Any) -> None:
        for status in array.status:
            values = {each.key: each.value for each in status.values}
            if status.name == "safety":
                self.ready, self.driving = values["ready"] == "True", not values["fault"]
            if values["fault"] and f"{status.name}: {values['fault']}" not in self.faults:
                self.faults.append(f"{status.name}: {values['fault']}")


class _Truth:
    def __init__(self) -> None:
        self.speed = self.slowest = self.distance = self._stamp = 0.0
        _subscribe("sim/truth", Odometry, self._hear)

    def _hear(self, message: Any) -> None:
        self.speed, stamp = message.twist.twist.linear.x, message.header.stamp.to_sec()
        self.distance += abs(self.speed) * (stamp - self._stamp)
        self.slowest, self._stamp = min(self.slowest, abs(self.speed)), stamp


def _answers(states: list[Any], commands: list[Any], drives: list[Any]) -> dict[Any, float]:
    """When the first `drive` came that was made after the tracker's answer to each scan."""
    made_at = [command.header.stamp.to_sec() for _, command in commands]
    sent_at = [drive.header.stamp.to_sec() for _, drive in drives]
    answered: dict[Any, float] = {}
    for at, scan_stamp in states:
        # The state leaves a little after the command that was made from it.
        for made in made_at[bisect.bisect(made_at, at - 0.01) :][:1]:
            for arrived, _ in drives[bisect.bisect(sent_at, made) :][:1]:
                answered.setdefault(scan_stamp, arrived)
    return answered


def _record(topic: str, kind: Any, key: Callable[[Any], Any]) -> list[tuple[float, Any]]:
    heard: list[tuple[float, Any]] = []
    _subscribe(topic, kind, lambda message: heard.append((time.time(), key(message))))
    return heard


def _subscribe(topic: str, kind: Any, callback: Callable[[Any], None]) -> None:
    rospy.Subscriber(topic, kind, callback, queue_size=10, buff_size=2**22, tcp_nodelay=True)


def _processes() -> dict[str, Any]:
    """The launch's nodes that are alive, by name."""
    master, found = rosgraph.Master(rospy.get_name()), {}
    with suppress(OSError):  # a contact ends the launch
        for name in {node for _, nodes in master.getSystemState()[0] for node in nodes}:
            if not name.startswith(("/probe", "/rosout")):
                with suppress(OSError, rosgraph.MasterError, psutil.Error):
                    node: Any = ServerProxy(master.lookupNode(name))
                    found[name[1:]] = psutil.Process(node.getPid(rospy.get_name())[2])
    return found


def _cpu_seconds(nodes: dict[str, Any]) -> dict[str, float]:
    return {name: sum(each.cpu_times()[:2]) for name, each in nodes.items()}


def _megabytes(nodes: dict[str, Any]) -> dict[str, float]:
    return {name: each.memory_info().rss / 1e6 for name, each in nodes.items() if each.is_running()}


def _until(condition: Callable[..., object], patience: float = _PATIENCE) -> bool:
    deadline = time.monotonic() + patience
    while not condition():
        if time.monotonic() > deadline or not rosgraph.is_master_online():
            return False
        time.sleep(0.05)
    return True


def main() -> None:
    jobs: dict[str, Callable[..., object]] = {
        job.__name__: job for job in (relay, ready, speed, memory, kill, wild, throttle, topics)
    }
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline and not (
        rosgraph.is_master_online() and rospy.has_param("/use_sim_time")
    ):
        time.sleep(0.1)
    rospy.init_node("probe", anonymous=True, disable_rosout=True)
    print(json.dumps(jobs[sys.argv[1]](*sys.argv[2:])))


if __name__ == "__main__":
    main()
