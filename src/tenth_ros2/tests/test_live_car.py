"""One run of `tenth ros2` against a stock base, from its start to Ctrl-C. The order matters."""

import json
import math
import os
import signal

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool
from stock_base import AT_REST, LATCHED, MAP, StockBase, Tenth
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from tenth_core.geometry import Pose
from tenth_evaluation.bags.bag import Bag


@pytest.fixture(scope="module")
def base():
    made = StockBase()
    yield made
    made.close()


@pytest.fixture(scope="module")
def car(base, tmp_path_factory):
    words = ("--map", MAP, "--out", "run", "--ros-args", "-p", "use_sim_time:=true")
    made = Tenth(tmp_path_factory.mktemp("car"), "ros2", *words, "-p", "safety.pace:=0.9")
    yield made
    made.end()


@pytest.fixture(autouse=True)
def _shows_the_cars_log(car):
    before = len(car.output)
    yield
    print(car.output[before:])
    assert "Traceback" not in car.output[before:]


def collect(base, kind, topic, enough, quality=10, seconds=30.0):
    heard = []
    reader = base.node.create_subscription(kind, topic, heard.append, quality)

    def done():
        base.executor.spin_once(0.0)
        return heard and enough(heard)

    base.run_until(done, seconds)
    base.node.destroy_subscription(reader)
    return heard


def call(base, kind, name, **fields):
    client = base.node.create_client(kind, name)
    assert client.wait_for_service(60.0)
    answer = client.call_async(kind.Request(**fields))
    base.wait(60.0, answer.done)
    base.node.destroy_client(client)
    return answer.result()


def change(base, name, value):
    parameters = [Parameter(name, value=value).to_parameter_msg()]
    return call(base, SetParameters, "/tenth/set_parameters", parameters=parameters).results[0]


def wait_for_fault(base, fault, car):
    def named(heard):
        assert car.poll() is None
        return any(s.name == "safety" and s.message.startswith(fault) for s in heard[-1].status)

    collect(base, DiagnosticArray, "/diagnostics", named, seconds=math.inf)  # it may compile


def top_speed(base, seconds):
    speeds = []
    for _ in range(round(10 * seconds)):
        base.run_for(0.1)
        speeds.append(base.speed)
    return max(speeds)


def comes_to_rest(base, within):
    base.run_until(lambda: abs(base.speed) < AT_REST, within)


def gets_going(base):
    base.bumper = True
    base.run_until(lambda: base.speed > 1.5, 20.0)


def wait_for_restart(base, name):
    """The world creeps meanwhile, since a restart takes the computer's time and not its."""
    base.bumper, part = False, "localization" if name == "driver" else name
    base.run_for(0.5)

    def ready(heard):
        base.wait(0.02)
        statuses = (status for message in heard for status in message.status)
        return any(s.name == part and s.values[0].value == "True" for s in statuses)

    collect(base, DiagnosticArray, "/diagnostics", ready)


def pose_of(place, turn):
    return Pose(place.x, place.y, 2.0 * math.atan2(turn.z, turn.w))


def put(message, pose):
    message.position.x, message.position.y = pose.x, pose.y
    message.orientation.z, message.orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)


def error_of_tf(base):
    """Of base_link in the map, m; and the parents that it has."""

    def by_stamp(heard):
        links = {}
        for link in (link for message in heard for link in message.transforms):
            stamp, transform = link.header.stamp, link.transform
            placed = (link.header.frame_id, pose_of(transform.translation, transform.rotation))
            links.setdefault((stamp.sec, stamp.nanosec), {})[link.child_frame_id] = placed
        return [each for each in links.values() if each.get("base_link", "?")[0] in each]

    heard = collect(base, TFMessage, "/tf", by_stamp, 100)
    links = by_stamp(heard)[-1]
    parent, in_parent = links["base_link"]
    assert links[parent][0] == "map"
    every = (link for message in heard for link in message.transforms)
    parents = {link.header.frame_id for link in every if link.child_frame_id == "base_link"}
    return links[parent][1].compose(in_parent).distance(base.simulator.truth.pose), parents


def test_it_wakes_the_odometry_and_stands_until_the_bumper_is_held(base, car):
    wait_for_fault(base, "dead_man_released", car)
    assert base.command.speed == 0.0
    assert base.simulator.truth.pose.distance(base.course.start) < 0.01
    assert len(set(car.processes().values())) > 1
    assert "safety" in car.processes()


def test_the_map_and_the_path_are_latched(base):
    grid = collect(base, OccupancyGrid, "/map", len, LATCHED)[0]
    cells = np.reshape(grid.data, (grid.info.height, grid.info.width))
    assert np.array_equal(cells, base.course.grid.cells)
    path = collect(base, Path, "/trajectory/global/path", len, LATCHED)[-1]
    points = [(each.pose.position.x, each.pose.position.y) for each in path.poses]
    assert np.allclose(points, base.course.line.points, atol=0.01)


def test_settings_have_ranges_and_help_and_refuse_what_is_wrong(base):
    names = ["safety.pace", "car.chassis.wheelbase"]
    pace, wheelbase = call(
        base, DescribeParameters, "/tenth/describe_parameters", names=names
    ).descriptors
    limits = pace.floating_point_range[0]
    assert (limits.from_value, limits.to_value) == (0.05, 1.0)
    assert "top speed" in pace.description
    assert wheelbase.read_only
    assert not change(base, "safety.pace", 7.0).successful
    assert "stanley" in change(base, "tracking.tracker", "stanly").reason
    values = call(base, GetParameters, "/tenth/get_parameters", names=names).values
    assert [each.double_value for each in values] == [0.9, 0.3302]


def test_two_clean_laps(base):
    base.bumper = True
    base.run_until(lambda: base.speed > AT_REST, 10.0)
    base.world.release()
    laps = base.world.referee.run.lap_times
    base.run_until(lambda: len(laps) == 2, 4.0 * base.course.line.times[-1])
    print(f"laps of {laps} s, where the line plans {base.course.line.times[-1]:.2f} s")
    assert laps[1] < 1.25 * base.course.line.times[-1]


def test_a_live_change_slows_the_car(base):
    gets_going(base)
    assert change(base, "tracking.speed_scale", 0.4).successful
    base.run_for(2.5)
    assert 0.3 * base.course.line.speed.min() < top_speed(base, 3.0) < 0.45 * 5.0
    assert change(base, "tracking.speed_scale", 0.7).successful


def test_rviz_gets_particles_and_markers(base):
    particles = collect(base, PoseArray, "/particles", len)[0].poses
    centre = np.median([(each.position.x, each.position.y) for each in particles], axis=0)
    assert math.dist(centre, base.simulator.truth.pose[:2]) < 1.5
    marker = collect(base, MarkerArray, "/switcher/markers", len)[0].markers[0]
    assert marker.header.frame_id in ("map", "base_link")


@pytest.mark.parametrize("bumper", [False, None], ids=["let go", "unplugged"])
def test_the_dead_man_stops_it(base, bumper):
    gets_going(base)
    base.bumper = bumper
    comes_to_rest(base, 2.0)
    assert top_speed(base, 1.0) < AT_REST


def test_the_stop_service_holds_it_and_tf_has_it_where_it_stands(base, car):
    gets_going(base)
    assert call(base, SetBool, "/stop", data=True).success
    comes_to_rest(base, 2.5)
    wait_for_fault(base, "stop_latched", car)
    error, parents = error_of_tf(base)
    assert error < 0.2
    assert parents == {"odom"}  # the base's own, although that has the car in a mirror


def test_initialpose_moves_the_estimate(base):
    out = base.node.create_publisher(PoseWithCovarianceStamped, "/initialpose", 1)
    base.run_until(out.get_subscription_count)
    truth, (x, y) = base.simulator.truth.pose, base.course.line.points.mean(axis=0)
    opposite = Pose(2.0 * x - truth.x, 2.0 * y - truth.y, truth.yaw + math.pi)  # the oval's twin
    for pose in (opposite, truth):

        def arrived(heard, pose=pose):
            assert len(heard) < 200
            place = heard[-1].pose.pose
            return pose_of(place.position, place.orientation).distance(pose) < 0.5

        guess = PoseWithCovarianceStamped()
        put(guess.pose.pose, pose)
        out.publish(guess)
        collect(base, Odometry, "/state", arrived)
    assert call(base, SetBool, "/stop", data=False).success


@pytest.mark.parametrize("name", ["driver", "safety"])
def test_a_killed_process_stops_the_car_and_comes_back_with_the_live_settings(base, car, name):
    gets_going(base)
    os.kill(car.processes()[name], signal.SIGKILL)
    base.lockstep = name == "safety"
    if name == "safety":  # the base would hold its speed for a second
        base.run_until(lambda: base.command.speed == 0.0, 0.3)
    comes_to_rest(base, 2.5)
    wait_for_restart(base, name)
    base.lockstep = True
    gets_going(base)
    assert top_speed(base, 2.0) < 0.75 * 5.0


def test_a_goal_is_driven_to(base):
    line, out = base.course.line, base.node.create_publisher(PoseStamped, "/goal_pose", 1)
    base.run_until(out.get_subscription_count)
    wanted = line.at(line.project(*base.simulator.truth.pose[:2]).s + 12.0).pose
    goal = PoseStamped()
    goal.header.frame_id = "map"
    put(goal.pose, wanted)
    out.publish(goal)
    base.run_until(
        lambda: abs(base.speed) < AT_REST and base.simulator.truth.pose.distance(wanted) < 0.4, 60.0
    )


def test_ctrl_c_ends_on_a_stop_and_leaves_the_runs_folder(base, car):
    children = car.processes()
    car.send_signal(signal.SIGINT)
    base.run_until(lambda: car.poll() is not None)
    assert (car.returncode, base.command.speed) == (0, 0.0)
    assert [name for name, pid in children.items() if os.path.exists(f"/proc/{pid}")] == []
    folder = car.log.parent / "run"
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["lap_times"][1] == pytest.approx(base.world.referee.run.lap_times[1], abs=0.1)
    assert "speed_scale" in (folder / "report.html").read_text()
    with Bag(folder / "run.bag") as bag:
        assert len(bag.topics()) >= 4
