"""Bags as other people record them: which topics and frames are taken, and what is refused."""

import inspect
import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from tenth_core.car import Car, Frames, Lidar, Topics
from tenth_core.errors import InputError
from tenth_core.geometry import Pose, arc
from tenth_core.scan import Scan
from tenth_core.signals import Odometry
from tenth_evaluation.bags.bag import Bag, ros1_types
from tenth_evaluation.bags.choices import Choices
from tenth_evaluation.bags.recording import Recording
from tenth_evaluation.bags.writer import BagWriter

MOUNT = Lidar(x=0.1, y=-0.05, yaw=0.5, upside_down=True)
START = Pose(2.0, -1.0, 0.3)
OLD_WRITER = {"version": 8} if "version" in inspect.signature(rosbag2.Writer).parameters else {}


def pose_at(stamp):
    return START.compose(arc(2.0 * (stamp - 100.0), 0.5 * (stamp - 100.0)))


def write(path, lidars=(MOUNT,), count=20, lag=0.01, frames=Frames(), **options):
    car = Car(lidar=lidars[0], has_rear_lidar=len(lidars) > 1, rear_lidar=lidars[-1], frames=frames)
    with BagWriter(path, car, START, **options) as record:
        for stamp in 100.0 + 0.05 * np.arange(count):
            record(Odometry(stamp, pose_at(stamp), 2.0, 0.5), stamp + lag)
            for lidar in lidars:
                ranges = np.resize([1.5, np.inf, np.nan, 2.25], 1000)
                record(Scan(stamp, ranges, -1.0, 0.002, 0.1, 8.0, 0.0, lidar), stamp + lag + 0.01)
    return path


def edited(path, names, compression=None):
    """A copy of a bag, in which each topic of `names` goes under the topics listed for it."""
    copy = path.with_name("edited.bag")
    writer = rosbag1.Writer(copy)
    if compression:
        writer.set_compression(compression)
    with rosbag1.Reader(path) as reader, writer:
        links = {
            old.id: [
                writer.add_connection(name, old.msgtype, typestore=ros1_types())
                for name in names.get(old.topic, [old.topic])
            ]
            for old in reader.connections
        }
        for old, time, data in reader.messages():
            for link in links[old.id]:
                writer.write(link, time, data)
    return copy


def read(path, car=Car(), **choices):
    with Bag(path) as bag:
        recording = Recording(bag, car, Choices(**choices))
        messages = [message for message, _ in recording]
        odometry = [each for each in messages if isinstance(each, Odometry)]
        scans = [each for each in messages if isinstance(each, Scan)]
        return recording, odometry, scans, recording.initial_pose


def check_whole(path, **choices):
    recording, odometry, scans, start = read(path, **choices)
    assert (len(odometry), len(scans), recording.fixed) == (20, 20, False)
    assert odometry[-1].pose == pytest.approx(pose_at(100.95))
    assert odometry[-1][2:] == pytest.approx((2.0, 0.5, 0.0), abs=1e-3)
    assert (*scans[0].lidar.pose, scans[0].lidar.upside_down) == pytest.approx((*MOUNT.pose, True))
    np.testing.assert_array_equal(scans[3].ranges[:4], [1.5, np.inf, np.nan, 2.25])
    assert (scans[3].stamp, *start) == pytest.approx((100.15, *START))


@pytest.fixture
def bag(tmp_path):
    return write(tmp_path / "a.bag")


def test_what_is_written_is_read_back_with_any_compression(bag, tmp_path):
    check_whole(bag)
    check_whole(write(tmp_path / "bz2.bag", compress=True))
    check_whole(edited(bag, {}, rosbag1.Writer.CompressionFormat.LZ4))


def test_poses_and_speeds_come_from_tf_when_there_is_no_odometry(bag):
    check_whole(edited(bag, {"/odom": [], "/scan": ["/car/base_scan"]}))


@pytest.mark.parametrize("version", [8, 9])
def test_a_ros2_bag_is_read_by_its_folder_or_its_file(bag, tmp_path, version):
    folder = tmp_path / "ros2"
    store = get_typestore(Stores.ROS2_HUMBLE)
    with rosbag1.Reader(bag) as reader, rosbag2.Writer(folder, **OLD_WRITER) as writer:
        add = writer.add_connection
        links = {old.id: add(old.topic, old.msgtype, typestore=store) for old in reader.connections}
        for old, time, data in reader.messages():
            writer.write(links[old.id], time, store.ros1_to_cdr(data, old.msgtype))
    metadata = yaml.safe_load((folder / "metadata.yaml").read_text())
    metadata["rosbag2_bagfile_information"]["version"] = version
    (folder / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    check_whole(folder)
    check_whole(next(folder.glob("*.db3")))


def test_with_no_poses_the_lidar_is_fixed_at_the_origin_and_that_is_said(bag):
    recording, odometry, scans, _ = read(edited(bag, {"/odom": [], "/tf": [], "/tf_static": []}))
    assert recording.fixed
    assert "fixed" in " ".join(recording.notes)
    assert {each.pose for each in odometry} == {scans[0].lidar.pose} == {Pose()}


def test_several_candidates_are_listed_until_one_is_chosen(bag):
    path = edited(bag, {"/scan": ["/scan", "/filtered"], "/odom": ["/odom", "/vesc/odom"]})
    with pytest.raises(InputError, match="--scan: /filtered, /scan"):
        read(path)
    with pytest.raises(InputError, match="--odom: /odom, /vesc/odom"):
        read(path, scan="filtered")
    check_whole(path, scan="filtered", odom="/vesc/odom")
    check_whole(path, scan="scan", car=Car(topics=Topics(odom="/vesc/odom")))


def test_a_front_and_a_rear_lidar_are_both_taken(tmp_path):
    recording, _, scans, _ = read(write(tmp_path / "a.bag", (MOUNT, Car().rear_lidar)))
    assert recording.car.has_rear_lidar
    assert [abs(scan.lidar.yaw) for scan in scans[:2]] == pytest.approx([0.5, math.pi])


def test_a_given_mount_overrides_tf(bag):
    assert read(bag, laser="-0.12,0,1")[2][0].lidar.pose == (-0.12, 0.0, 1.0)


def test_a_recorder_on_another_clock_is_put_on_the_stamps(tmp_path):
    with Bag(write(tmp_path / "a.bag", lag=5000.0)) as bag:
        assert all(abs(now - each.stamp) < 0.02 for each, now in Recording(bag, Car()))


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"scan": "lidar"}, "no topic lidar for --scan; it has /scan"),
        ({"base_frame": "body"}, "no frame body; it has base_link, laser, odom"),
        ({"laser": "1,2"}, "--laser"),
    ],
)
def test_wrong_choices_are_refused(bag, choices, words):
    with pytest.raises(InputError, match=words):
        read(bag, **choices)


def test_damaged_and_wrong_files_are_refused_by_name(bag, tmp_path):
    whole = write(tmp_path / "bz2.bag", compress=True).read_bytes()
    spoilt = whole[:4300] + bytes(200) + whole[4500:]
    for content in (b"", b"x,y\n1,2\n", whole[:4200], spoilt):
        (tmp_path / "bad.bag").write_bytes(content)
        with pytest.raises(InputError, match=r"bad\.bag: "):
            read(tmp_path / "bad.bag")
    for path in (tmp_path / "absent.bag", tmp_path, edited(bag, {"/scan": []})):
        with pytest.raises(InputError, match=path.name):
            read(path)


def with_field(content, name, value):
    """A bag's bytes, with the first header field of that name overwritten."""
    start = content.index(name) + len(name)
    return content[:start] + value + content[start + len(value) :]


@pytest.mark.parametrize("compression", [None, *rosbag1.Writer.CompressionFormat])
def test_a_bag_with_no_index_is_read_whole(bag, tmp_path, compression, caplog):
    content = with_field(edited(bag, {}, compression).read_bytes(), b"index_pos=", bytes(8))
    (tmp_path / "a.bag.active").write_bytes(content)
    check_whole(tmp_path / "a.bag.active")
    assert "no index" in caplog.text


def test_a_bag_that_is_cut_off_gives_the_messages_before_the_cut(bag, caplog):
    content, ranges = bag.read_bytes(), np.float32([1.5, np.inf, np.nan, 2.25] * 250).tobytes()
    bag.write_bytes(ranges.join(content.split(ranges)[:13]) + ranges[:100])
    scans = read(bag)[2]
    assert [scan.stamp for scan in scans] == pytest.approx(100.0 + 0.05 * np.arange(12))
    assert "cut off" in caplog.text


def test_messages_out_of_order_and_types_that_cannot_be_parsed_do_no_harm(bag, tmp_path):
    with rosbag1.Reader(bag) as reader, rosbag1.Writer(tmp_path / "odd.bag") as writer:
        add = writer.add_connection
        odd = add("/vesc", "vesc/msg/State", msgdef="unheard/Of ???\nint8 2x", md5sum="0")
        writer.write(odd, 100 * 10**9, b"\xff")
        store = ros1_types()
        links = {old.id: add(old.topic, old.msgtype, typestore=store) for old in reader.connections}
        for old, time, data in reversed(list(reader.messages())):
            writer.write(links[old.id], time, data)
    check_whole(tmp_path / "odd.bag")


def test_frames_may_have_a_leading_slash(tmp_path):
    lidar, frames = replace(MOUNT), Frames()
    vars(lidar)["frame"] = "/laser"  # past the car file's own mending
    vars(frames).update(odom="/odom", base="/base_link")
    check_whole(write(tmp_path / "a.bag", (lidar,), frames=frames))


def test_a_message_or_a_chunk_past_its_limit_is_refused(bag, tmp_path):
    with BagWriter(tmp_path / "wide.bag", Car()) as record:
        record(Scan(1.0, np.ones(1_000_001), 0.0, 1e-6, 0.1, 8.0), 1.0)
    with pytest.raises(InputError, match="/scan is larger than the limit of 4 MB"):
        read(tmp_path / "wide.bag")
    bag.write_bytes(with_field(bag.read_bytes(), b"size=", (2**30).to_bytes(4, "little")))
    with pytest.raises(InputError, match="limit of 256 MB"):
        read(bag)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 255)), max_size=30), st.floats(0.3, 1.5))
def test_any_damage_gives_messages_or_our_own_error(tmp_path, changes, kept):
    content = bytearray(write(tmp_path / "a.bag", count=2).read_bytes())
    for place, value in changes:
        content[int(place * (len(content) - 1))] = value
    (tmp_path / "a.bag").write_bytes(content[: int(kept * len(content))])
    try:
        assert len(read(tmp_path / "a.bag")[2]) <= 2
    except InputError as error:
        assert "a.bag" in str(error)  # noqa: PT017


def test_a_failed_run_leaves_no_bag(tmp_path):
    with pytest.raises(KeyboardInterrupt), BagWriter(tmp_path / "a.bag", Car()):
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_reading_does_not_hold_the_messages(tmp_path):
    path = write(tmp_path / "long.bag", count=2000)
    with Bag(path) as bag:
        recording = Recording(bag, Car())
        tracemalloc.start()
        assert sum(1 for _ in recording) == 4000
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 0.5 * path.stat().st_size
