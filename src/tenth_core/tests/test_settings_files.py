import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tenth_core.car import Car
from tenth_core.errors import InputError
from tenth_core.files.settings import read_settings
from tenth_core.files.text import replacing, write_text
from tenth_core.parameters import updated


def read(tmp_path, content, encoding="utf-8"):
    (tmp_path / "car.yaml").write_bytes(content.encode(encoding))
    return read_settings(tmp_path / "car.yaml", Car())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_car_file_changes_only_what_it_lists(tmp_path, encoding):
    car = read(
        tmp_path,
        "# Größe\r\nformat: '1'\r\nlimits:\xa0{top_speed: 25e-1}\r\nlidar.upside_down: yes\r\n",
        encoding,
    )
    assert (car.limits.top_speed, car.lidar.upside_down, car.body) == (2.5, True, Car().body)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("limits: {top_sped: 3}", "did you mean 'limits.top_speed'"),
        ("wheelbase: 0.3", "chassis.wheelbase"),
        ("limits: {top_speed: 300}", "limits.top_speed is 300, outside 0.1 to 20"),
        ("limits: {top_speed: .nan}", "must be a number"),
        ("limits: {top_speed: yes}", "must be a number"),
        ("limits: 3", "limits is a section"),
        ("chassis: {wheelbase: 0.15}", "less than chassis.wheelbase"),
        ("body: {width: 0.3}\nbody: {length: 0.5}", "line 2: 'body' is given twice"),
        ("body: {width: 0.3", "not valid YAML"),
        ("- 1", "key: value"),
        ("format: 2", "format"),
        ("a: " + "[" * 500, "nested deeper"),
        ("body: {width: 0.3}\nbody.width: 0.4", "body.width is given twice"),
        ("body:\n\twidth: 0.3", "use spaces"),
        ("lidar: {topic: my scan}", "letters, digits"),
        ("body: &a {<<: *a}", "its aliases"),
        (
            "a0: &a0 {x: 1}\n"
            + "".join(f"a{i + 1}: &a{i + 1} {{<<: [*a{i}, *a{i}]}}\n" for i in range(40)),
            "its aliases",
        ),
        ("#" * 1_000_001, "limit of 1 MB"),
    ],
    ids=lambda text: text[:30],
)
def test_a_wrong_car_file_is_named_with_its_fault(tmp_path, content, complaint):
    with pytest.raises(InputError, match=r"^\S+car\.yaml: .*" + complaint):
        read(tmp_path, content)


@given(
    st.recursive(
        st.none() | st.floats() | st.text(max_size=5) | st.integers(),
        lambda inner: st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["x", "frame", "rate", "upside_down"]), inner),
        max_leaves=4,
    )
)
def test_any_value_gives_a_car_or_our_own_error(value):
    try:
        assert -2.0 <= updated(Car(), {"lidar": value}).lidar.x <= 2.0
    except InputError as error:
        assert "lidar" in str(error)  # noqa: PT017


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    def fail():
        with replacing(tmp_path / "kept.txt") as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    write_text(tmp_path / "kept.txt", "old")
    with pytest.raises(InputError, match=r"kept\.txt: no space left"):
        fail()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_write_keeps_a_link_and_the_files_permissions(tmp_path):
    write_text(tmp_path / "real.txt", "old")
    (tmp_path / "real.txt").chmod(0o640)
    (tmp_path / "link.txt").symlink_to("real.txt")
    write_text(tmp_path / "link.txt", "new")
    assert (tmp_path / "real.txt").read_text() == "new"
    assert (tmp_path / "real.txt").stat().st_mode & 0o777 == 0o640


def test_a_protected_file_or_a_pipe_is_not_replaced(tmp_path):
    (tmp_path / "kept.txt").touch(0o444)
    os.mkfifo(tmp_path / "pipe")
    for name, complaint in [("kept.txt", "read-only"), ("pipe", "not an ordinary file")]:
        with pytest.raises(InputError, match=complaint):
            write_text(tmp_path / name, "new")


def test_a_frames_leading_slash_is_dropped_and_a_topics_is_kept(tmp_path):
    car = read(tmp_path, "lidar: {frame: /laser, topic: /scan}\nframes: {base: /car/base_link}")
    assert (car.lidar.frame, car.lidar.topic, car.frames.base) == (
        "laser",
        "/scan",
        "car/base_link",
    )
