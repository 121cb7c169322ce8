"""The car in Gazebo Classic, from any car file: its URDF, its controllers and their targets."""

from __future__ import annotations

import math
from typing import Any, Iterator

from tenth_bases import world as w
from tenth_core.car import Car, Lidar

WHEEL_RADIUS = 0.05  # m
DRIVEN = ("left_rear_wheel", "right_rear_wheel")
STEERED = ("left_hinge", "right_hinge")
TRUTH_RATE = 100.0  # Hz
_WHEEL_WIDTH, _WHEEL_MASS = 0.045, 0.1  # m, kg


def track(car: Car) -> float:
    """Distance between the left and right wheels' centres, m."""
    return max(car.body.width - _WHEEL_WIDTH, _WHEEL_WIDTH)


def joint_targets(car: Car, steer: float, speed: float) -> dict[str, float]:
    """Wheel rates (rad/s) and hinge angles (rad) at which all four wheels circle one centre."""
    wheelbase, targets = car.chassis.wheelbase, {}
    curvature = math.tan(steer) / wheelbase
    for wheel, hinge, side in zip(DRIVEN, STEERED, (1.0, -1.0)):
        share = 1.0 - 0.5 * side * track(car) * curvature
        targets[wheel] = share * speed / WHEEL_RADIUS
        targets[hinge] = math.atan2(wheelbase * curvature, share)
    return targets


def controllers() -> dict[str, Any]:
    """ros_control's parameters. With no `pid_gains`, Gazebo sets the joints directly."""
    kinds = {
        **dict.fromkeys(DRIVEN, "velocity_controllers/JointVelocityController"),
        **dict.fromkeys(STEERED, "position_controllers/JointPositionController"),
    }
    states = {"type": "joint_state_controller/JointStateController", "publish_rate": TRUTH_RATE}
    return {"states": states, **{name: {"type": kinds[name], "joint": name} for name in kinds}}


def urdf(car: Car, namespace: str) -> str:
    """The car, with `base_link` on the floor under the rear axle's centre.

    Its plugins talk under `namespace`, and its lidars on `scan_0` and `scan_1` there.
    """
    body, chassis = car.body, car.chassis
    # The shell stays under the lidar's plane, or the lidar would see it.
    shell = f'<box size="{body.length} {body.width} 0.08"/>'
    mass = max(chassis.mass - 6.0 * _WHEEL_MASS, _WHEEL_MASS)
    parts = [
        '<link name="base_link"/>',
        _link(
            "chassis",
            _inertial(mass, chassis.inertia, f"{chassis.mass_centre} 0 {chassis.mass_height}"),
            _shape(shell, f'xyz="{body.centre} 0 0.07"'),
        ),
        _joint("chassis", "fixed", "base_link", "0 0 0"),
        *_wheels(car),
        *(_lidar(i, lidar, namespace) for i, lidar in enumerate(car.lidars)),
        f"""<gazebo>
    <plugin name="control" filename="libgazebo_ros_control.so">
      <robotNamespace>{namespace}</robotNamespace>
      <robotParam>{namespace}/robot_description</robotParam>
    </plugin>
    <plugin name="truth" filename="libgazebo_ros_p3d.so">
      <robotNamespace>{namespace}</robotNamespace>
      <topicName>truth</topicName>
      <bodyName>base_link</bodyName>
      <frameName>world</frameName>
      <updateRate>{TRUTH_RATE}</updateRate>
    </plugin>
  </gazebo>""",
    ]
    return '<?xml version="1.0"?>\n<robot name="car">\n  ' + "\n  ".join(parts) + "\n</robot>\n"


def _wheels(car: Car) -> Iterator[str]:
    tyre = f'<cylinder radius="{WHEEL_RADIUS}" length="{_WHEEL_WIDTH}"/>'
    small, axle = _inertial(_WHEEL_MASS, 0.0002), '<axis xyz="0 1 0"/>'
    friction = f"<mu1>{car.chassis.friction}</mu1><mu2>{car.chassis.friction}</mu2>"
    lock = '<axis xyz="0 0 1"/><limit lower="-1.5" upper="1.5" effort="10" velocity="50"/>'
    for rear, hinge, side in zip(DRIVEN, STEERED, (1.0, -1.0)):
        front, beside = rear.replace("rear", "front"), f"{0.5 * side * track(car):.4f}"
        yield _link(hinge, small)
        place = f"{car.chassis.wheelbase} {beside} {WHEEL_RADIUS}"
        yield _joint(hinge, "revolute", "chassis", place, lock)
        yield _joint(front, "continuous", f"{hinge}_link", "0 0 0", axle)
        yield _joint(rear, "continuous", "chassis", f"0 {beside} {WHEEL_RADIUS}", axle)
        for wheel in (front, rear):
            yield _link(wheel, small, _shape(tyre, f'rpy="{0.5 * math.pi:.6f} 0 0"'))
            yield f'<gazebo reference="{wheel}_link">{friction}</gazebo>'
        yield _transmission(rear, "Velocity")
        yield _transmission(hinge, "Position")


def _lidar(index: int, lidar: Lidar, namespace: str) -> str:
    name, half = f"lidar_{index}", 0.5 * w.FIELD_OF_VIEW
    place = f"{lidar.x} {lidar.y} {w.LIDAR_HEIGHT}"
    turned = f"{math.pi * lidar.upside_down:.6f} 0 {lidar.yaw:.6f}"
    return f"""{_link(name, _inertial(0.01, 0.00001))}
  {_joint(name, "fixed", "chassis", place, rpy=turned)}
  <gazebo reference="{name}_link">
    <sensor name="{name}" type="ray">
      <update_rate>{lidar.rate}</update_rate>
      <ray>
        <scan><horizontal>
          <samples>{w.BEAMS}</samples><resolution>1</resolution>
          <min_angle>{-half:.6f}</min_angle><max_angle>{half:.6f}</max_angle>
        </horizontal></scan>
        <range><min>{w.RANGE_MIN}</min><max>{w.RANGE_MAX}</max><resolution>0.001</resolution></range>
        <noise><type>gaussian</type><mean>0</mean><stddev>{w.RANGE_NOISE}</stddev></noise>
      </ray>
      <plugin name="{name}" filename="libgazebo_ros_laser.so">
        <robotNamespace>{namespace}</robotNamespace>
        <topicName>scan_{index}</topicName>
        <frameName>{name}</frameName>
      </plugin>
    </sensor>
  </gazebo>"""


def _link_name(part: str) -> str:
    """SDF wants links and joints named apart."""
    return part if part.endswith("_link") else f"{part}_link"


def _link(part: str, *content: str) -> str:
    return f'<link name="{_link_name(part)}">{"".join(content)}</link>'


def _joint(
    part: str, kind: str, parent: str, xyz: str, content: str = "", rpy: str = "0 0 0"
) -> str:
    ends = f'<parent link="{_link_name(parent)}"/><child link="{_link_name(part)}"/>'
    origin = f'<origin xyz="{xyz}" rpy="{rpy}"/>'
    return f'<joint name="{part}" type="{kind}">{ends}{origin}{content}</joint>'


def _inertial(mass: float, about_z: float, xyz: str = "0 0 0") -> str:
    moments = f'ixx="{0.6 * about_z:g}" iyy="{about_z:g}" izz="{about_z:g}" ixy="0" ixz="0" iyz="0"'
    return f'<inertial><origin xyz="{xyz}"/><mass value="{mass:g}"/><inertia {moments}/></inertial>'


def _shape(geometry: str, origin: str) -> str:
    content = f"<origin {origin}/><geometry>{geometry}</geometry>"
    return f"<visual>{content}</visual><collision>{content}</collision>"


def _transmission(joint: str, kind: str) -> str:
    interface = f"<hardwareInterface>hardware_interface/{kind}JointInterface</hardwareInterface>"
    return f"""<transmission name="{joint}_transmission">
    <type>transmission_interface/SimpleTransmission</type>
    <joint name="{joint}">{interface}</joint>
    <actuator name="{joint}_motor"><mechanicalReduction>1</mechanicalReduction></actuator>
  </transmission>"""
