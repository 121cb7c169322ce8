"""The one description of the car. A car file lists whatever differs from these defaults."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from tenth_core.errors import InputError
from tenth_core.geometry import Pose
from tenth_core.parameters import parameter, switch, text


def _drop_slashes(settings: object, *frames: str) -> None:
    """Old drivers name a frame `/laser`, which tf2 takes as `laser` and refuses to look up."""
    for name in frames:
        object.__setattr__(settings, name, getattr(settings, name).lstrip("/"))


@dataclass(frozen=True)
class Body:
    length: float = parameter(0.58, 0.1, 2.0, "Length of the body, m")
    width: float = parameter(0.31, 0.05, 1.5, "Width of the body, m")
    centre: float = parameter(0.17145, 0.0, 1.0, "Body's centre ahead of the rear axle, m")

    @property
    def front(self) -> float:
        """How far the nose is ahead of `base_link`, m."""
        return self.centre + 0.5 * self.length

    @property
    def rear(self) -> float:
        """How far the tail is behind `base_link`, m."""
        return 0.5 * self.length - self.centre


@dataclass(frozen=True)
class Chassis:
    wheelbase: float = parameter(0.3302, 0.1, 1.5, "Distance between the axles, m")
    mass_centre: float = parameter(0.17145, 0.02, 1.0, "Centre of mass ahead of the rear axle, m")
    mass_height: float = parameter(0.074, 0.0, 0.5, "Height of the centre of mass, m")
    mass: float = parameter(3.74, 0.5, 50.0, "Mass, kg")
    inertia: float = parameter(0.04712, 0.005, 10.0, "Yaw inertia, kg m^2")
    friction: float = parameter(1.0489, 0.1, 2.5, "Friction between tyre and floor")
    front_stiffness: float = parameter(
        4.718, 1.0, 50.0, "Front cornering stiffness per load, 1/rad"
    )
    rear_stiffness: float = parameter(5.4562, 1.0, 50.0, "Rear cornering stiffness per load, 1/rad")
    tyres_saturate: bool = switch(True, "Whether tyre force levels off at the friction limit")

    def __post_init__(self) -> None:
        if self.mass_centre >= self.wheelbase:
            raise InputError("chassis.mass_centre must be less than chassis.wheelbase")


@dataclass(frozen=True)
class Steering:
    limit: float = parameter(0.4189, 0.05, 1.0, "Largest steering angle, rad")
    rate: float = parameter(3.2, 0.2, 50.0, "Fastest steering, rad/s")
    delay: float = parameter(0.05, 0.0, 0.3, "Time before a command starts to act, s")
    lag: float = parameter(0.03, 0.0, 0.5, "Time constant of the servo, s")
    gain: float = parameter(1.0, 0.3, 3.0, "The wheels' angle for each radian of command")
    offset: float = parameter(0.0, -0.2, 0.2, "The wheels' angle at a command of zero, rad")
    backlash: float = parameter(0.0, 0.0, 0.1, "Play of the wheels, from side to side, rad")
    more_left: float = parameter(0.0, -0.2, 0.2, "How far beyond the limit it steers left, rad")

    def limited(self, command: float) -> float:
        return min(max(command, -self.limit), self.limit + self.more_left)


@dataclass(frozen=True)
class Motor:
    acceleration: float = parameter(9.51, 0.2, 30.0, "Most that the motor gives or takes, m/s^2")
    power_speed: float = parameter(7.319, 0.5, 50.0, "Speed above which that falls as 1/v, m/s")
    lag: float = parameter(0.1, 0.02, 1.0, "Time constant of the speed loop when speeding up, s")
    braking_lag: float = parameter(0.1, 0.02, 1.0, "The same when slowing down, s")
    least_speed: float = parameter(0.0, 0.0, 1.0, "Command below which the motor stands, m/s")


@dataclass(frozen=True)
class Limits:
    """What plans may ask of the car: less than it can do, which leaves room to correct."""

    top_speed: float = parameter(8.0, 0.1, 20.0, "Top speed, m/s")
    reverse_speed: float = parameter(1.0, 0.1, 5.0, "Top speed in reverse, m/s")
    grip: float = parameter(6.0, 0.2, 20.0, "Sideways acceleration, m/s^2")
    acceleration: float = parameter(6.0, 0.2, 20.0, "Acceleration on a straight, m/s^2")
    braking: float = parameter(4.5, 0.2, 20.0, "Braking on a straight (more oversteers), m/s^2")


@dataclass(frozen=True)
class Lidar:
    x: float = parameter(0.275, -2.0, 2.0, "Mount ahead of the rear axle, m")
    y: float = parameter(0.0, -1.0, 1.0, "Mount to the left, m")
    yaw: float = parameter(0.0, -6.3, 6.3, "Direction of the zero beam, rad")
    upside_down: bool = switch(False, "Whether it hangs upside down, which mirrors the scan")
    rate: float = parameter(40.0, 4.0, 100.0, "Scans a second, Hz")
    frame: str = text("laser", "Name of its tf frame")
    topic: str = text("scan", "Topic of its scans")
    time_offset: float = parameter(0.0, -0.3, 0.3, "What to add to its stamps to make them true, s")
    height: float = parameter(0.12, 0.02, 1.0, "Height of its beams above the floor, m")
    beam_order: str = text(
        "auto", "Whether its beams are stored in the order of time", ("auto", "forward", "reversed")
    )
    mask_from: float = parameter(
        0.0, -6.3, 6.3, "Bearing from straight ahead at which a masked sector starts, rad"
    )
    mask_to: float = parameter(0.0, -6.3, 6.3, "Bearing at which it ends, going anticlockwise, rad")
    mask_range: float = parameter(
        0.5, 0.0, 100.0, "Hits in that sector are the car itself up to this range, m"
    )

    def __post_init__(self) -> None:
        _drop_slashes(self, "frame")

    @cached_property
    def pose(self) -> Pose:
        return Pose(self.x, self.y, self.yaw)


@dataclass(frozen=True)
class Frames:
    map: str = text("map", "The map's frame")
    odom: str = text("odom", "The odometry's frame")
    base: str = text("base_link", "The frame at the centre of the rear axle")

    def __post_init__(self) -> None:
        _drop_slashes(self, "map", "odom", "base")


@dataclass(frozen=True)
class Topics:
    odom: str = text("odom", "Topic of the base's odometry")
    drive: str = text("drive", "Topic on which the base takes commands")
    imu: str = text("imu", "Topic of the IMU, which is used if its messages come")


@dataclass(frozen=True)
class Base:
    """A base whose odometry has to be mended before it goes out on `topics.odom`."""

    mend_odometry: bool = switch(False, "Whether to make topics.odom and its tf from base.odom")
    odom: str = text("/vesc/odom", "Topic of the odometry as the base sends it")
    odometry_reversed: bool = switch(False, "Whether that counts backwards as the car goes forward")
    odometry_wheelbase: float = parameter(
        0.0, 0.0, 1.5, "Wheelbase from which the base works out its turns; 0 if they are right, m"
    )
    sends_tf: bool = switch(False, "Whether the base itself sends the tf from odom to base_link")
    odometry_scale: float = parameter(1.0, 0.5, 2.0, "True distance over the odometry's, at first")

    def __post_init__(self) -> None:
        if self.sends_tf and (self.odometry_reversed or self.odometry_wheelbase):
            raise InputError(
                "base.sends_tf: the base's tf would contradict the mended odometry; "
                "turn its tf off, or mend the odometry in the base's own settings"
            )


@dataclass(frozen=True)
class DeadMan:
    topic: str = text("", "Topic of the joystick whose button must be held; empty for none")
    button: int = parameter(5, 0, 31, "That button; 5 is the right bumper")
    timeout: float = parameter(0.25, 0.05, 2.0, "Silence of the joystick that is letting go, s")


@dataclass(frozen=True)
class Car:
    body: Body = Body()
    chassis: Chassis = Chassis()
    steering: Steering = Steering()
    motor: Motor = Motor()
    limits: Limits = Limits()
    lidar: Lidar = Lidar()
    has_rear_lidar: bool = switch(False, "Whether the second lidar is fitted")
    rear_lidar: Lidar = Lidar(x=-0.1, yaw=math.pi, frame="rear_laser", topic="rear_scan")
    frames: Frames = Frames()
    topics: Topics = Topics()
    control_rate: float = parameter(40.0, 10.0, 100.0, "Least number of commands a second, Hz")
    base: Base = Base()
    first_pace: float = parameter(1.0, 0.05, 1.0, "Share of the top speed that a run starts with")
    dead_man: DeadMan = DeadMan()
    learnt: bool = switch(False, "Whether its limits were learnt, so that --learn starts near them")

    @property
    def lidars(self) -> tuple[Lidar, ...]:
        return (self.lidar, self.rear_lidar) if self.has_rear_lidar else (self.lidar,)

    @property
    def max_curvature(self) -> float:
        """Curvature of the tightest turn at walking pace, 1/m."""
        return math.tan(self.steering.limit) / self.chassis.wheelbase
