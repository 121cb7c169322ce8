"""`tenth ros2`, with its options as launch arguments."""

from __future__ import annotations

import shlex

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

OPTIONS = {
    "map": "A map's YAML file, or a bundled map: circuit, office",
    "car": "A car file, or a bundled one: f1tenth_ros2",
    "line": "The line to drive; by default the map's racing line",
    "start": "x,y,yaw where the car stands; by default the line's first point",
    "tracker": "The steering law",
    "avoid": "How to get round obstacles",
    "gains": "A file of settings",
    "zones": "A zones file, which is read again whenever it changes",
    "out": "A folder for the run's bag and report",
}
SWITCHES = {
    "learn": "Whether to learn the car, and raise the pace lap by lap",
    "wait": "Whether to stand and wait for a goal, rather than race",
    "use_sim_time": "Whether the time comes from /clock",
}


def car(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    words = [f"--{name}={given[name]}" for name in OPTIONS if given[name]]
    words += [f"--{name}" for name in ("learn", "wait") if given[name] == "true"]
    words += [f"--set={each}" for each in shlex.split(given["set"])]
    return [
        Node(
            package="tenth_ros2",
            executable="tenth",
            arguments=["ros2", *words],
            parameters=[{"use_sim_time": given["use_sim_time"] == "true"}],
            output="screen",
            sigterm_timeout="60",  # s to stop the car and write the report
        )
    ]


def generate_launch_description() -> LaunchDescription:
    texts = {**OPTIONS, "set": "NAME=VALUE settings, separated by spaces"}
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value="", description=about)
                for name, about in texts.items()
            ),
            *(
                DeclareLaunchArgument(
                    name, default_value="false", description=about, choices=["true", "false"]
                )
                for name, about in SWITCHES.items()
            ),
            OpaqueFunction(function=car),
        ]
    )
