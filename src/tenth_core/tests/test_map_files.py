import numpy as np
import pytest
from PIL import Image

from tenth_core.errors import InputError
from tenth_core.files.maps import read_map, write_map
from tenth_core.geometry import Pose

SHADES = np.array([[0, 254, 205], [254, 254, 128]], np.uint8)
CELLS = [[0, 0, -1], [100, 0, -1]]  # the image's bottom row is the grid's first


def saved(tmp_path, image, name="my map.png", **keys):
    image.save(tmp_path / name)
    keys = {"image": name, "resolution": "5e-2", "origin": "[-3, 4., 0]", "negate": 0, **keys}
    lines = [f"{key}: {value}" for key, value in keys.items() if value is not None]
    (tmp_path / "my map.yaml").write_text("\n".join(lines))
    return tmp_path / "my map.yaml"


def with_palette():
    image = Image.frombytes("P", (3, 2), bytes([3, 0, 1, 0, 0, 2]))
    image.putpalette([254] * 3 + [205] * 3 + [128] * 3 + [0] * 3)
    return image


@pytest.mark.parametrize(
    ("suffix", "pixels"),
    [
        (".png", SHADES),
        (".pgm", SHADES),
        (".png", SHADES.astype(np.uint16) * 256),
        (".pgm", SHADES.astype(np.int32) * 257),
    ],
)
def test_depth_and_format_change_nothing(tmp_path, suffix, pixels):
    image = Image.fromarray(pixels)
    grid = read_map(saved(tmp_path, image, "my map" + suffix))
    assert (grid.cells.tolist(), grid.resolution, grid.origin) == (CELLS, 0.05, (-3, 4, 0))


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "LA", "palette"])
def test_a_palette_or_an_opaque_alpha_changes_nothing(tmp_path, mode):
    image = with_palette() if mode == "palette" else Image.fromarray(SHADES).convert(mode)
    assert read_map(saved(tmp_path, image)).cells.tolist() == CELLS


def test_a_transparent_pixel_is_unknown(tmp_path):
    image = Image.fromarray(SHADES).convert("RGBA")
    image.putpixel((0, 0), (0, 0, 0, 0))
    assert read_map(saved(tmp_path, image)).cells[1, 0] == -1


def test_negate(tmp_path):
    assert (
        read_map(saved(tmp_path, Image.fromarray(255 - SHADES), negate=1)).cells.tolist() == CELLS
    )


def test_scale_and_raw_modes(tmp_path):
    scaled = read_map(saved(tmp_path, Image.fromarray(SHADES), mode="scale"))
    assert scaled.cells.tolist() == [[0, 0, 66], [100, 0, 1]]
    raw = Image.fromarray(np.array([[0, 100], [255, 40]], np.uint8))
    assert read_map(saved(tmp_path, raw, mode="raw")).cells.tolist() == [[-1, 40], [0, 100]]


@pytest.mark.parametrize(("grey", "mode"), [(205, "trinary"), (205, "scale"), (204, "")])
def test_unknown_grey_stays_unknown_under_nav2s_threshold(tmp_path, grey, mode):
    image = Image.fromarray(np.where(SHADES == 205, np.uint8(grey), SHADES))
    assert read_map(saved(tmp_path, image, free_thresh=0.25, mode=mode)).cells[1, 2] == -1


@pytest.mark.parametrize(
    ("content", "cells"),
    [
        (b"P2\n# by hand\n3 2\n255\n0 254 205\n254 254 128\n", CELLS),
        (b"P2 3 2 1000 0 996 804 996 996 502\n", CELLS),
        (b"P5 3 2 15\n" + bytes([0, 15, 12, 15, 15, 8]), CELLS),
        (b"P1 3 2 1 0 0 0 0 1\n", [[0, 0, 100], [100, 0, 0]]),
    ],
)
def test_a_pgm_is_scaled_by_its_own_maximum(tmp_path, content, cells):
    path = saved(tmp_path, Image.fromarray(SHADES), "my map.pgm")
    path.with_suffix(".pgm").write_bytes(content)
    assert read_map(path).cells.tolist() == cells


def test_numbers_in_any_spelling(tmp_path):
    keys = {"origin": "[-010, +1e1, '0']", "resolution": "'.05'", "negate": "0.0", "by": "me"}
    grid = read_map(saved(tmp_path, Image.fromarray(SHADES), **keys))
    assert (grid.cells.tolist(), grid.resolution, grid.origin) == (CELLS, 0.05, (-10, 10, 0))


@pytest.mark.parametrize("folder", ["/home/gone/", "C:\\maps\\"])
def test_an_image_that_moved_with_its_yaml_comes_before_a_namesake(tmp_path, folder):
    Image.fromarray(255 - SHADES).save(tmp_path / "my map.png")
    path = saved(tmp_path, Image.fromarray(SHADES), "edited.png")
    path.write_text(path.read_text().replace("edited", folder + "edited"))
    assert read_map(path).cells.tolist() == CELLS


def test_a_map_past_the_limit_is_refused_by_its_header(tmp_path):
    path = saved(tmp_path, Image.fromarray(SHADES), "my map.pgm")
    path.with_suffix(".pgm").write_bytes(b"P5 9000 8000 255\n")
    with pytest.raises(InputError, match="64,000,000"):
        read_map(path)


def test_eight_bit_values_in_a_deep_image_are_not_read_as_black(tmp_path):
    with pytest.raises(InputError, match="only the low 8"):
        read_map(saved(tmp_path, Image.fromarray(SHADES.astype(np.uint16))))


def test_the_origins_yaw_turns_the_map(tmp_path):
    grid = read_map(
        saved(tmp_path, Image.fromarray(SHADES), origin="[1, 1, 1.5707963]", resolution=1)
    )
    assert grid.value_at(-0.5, 1.5) == 100


def test_a_wrong_image_name_falls_back_with_a_warning(tmp_path, caplog):
    path = saved(tmp_path, Image.fromarray(SHADES))
    path.write_text(path.read_text().replace("my map.png", "map.pgm"))
    assert read_map(path).cells.tolist() == CELLS
    assert "map.pgm is not there" in caplog.text


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"resolution": None}, "'resolution' is missing"),
        ({"resolution": 0}, "resolution is 0"),
        ({"origin": "[1, 2]"}, "origin must be 3 numbers"),
        ({"mode": "trinery"}, "did you mean 'trinary'"),
        ({"free_thresh": 19.6}, "thresholds"),
        ({"negate": None, "Negat": 1}, "did you mean 'negate'"),
        ({"origin": "[1, 2, 90]"}, "in radians"),
        ({"format": 2}, "format"),
    ],
)
def test_a_wrong_key_is_named(tmp_path, keys, complaint):
    with pytest.raises(InputError, match=r"my map\.yaml: .*" + complaint):
        read_map(saved(tmp_path, Image.fromarray(SHADES), **keys))


def test_a_cut_off_image_is_named(tmp_path):
    path = saved(tmp_path, Image.fromarray(SHADES), "my map.pgm")
    path.with_suffix(".pgm").write_bytes(path.with_suffix(".pgm").read_bytes()[:-3])
    with pytest.raises(InputError, match=r"my map\.pgm cannot be read"):
        read_map(path)


def test_a_written_map_reads_back(tmp_path):
    write_map(tmp_path / "copy.yaml", read_map(saved(tmp_path, Image.fromarray(SHADES))))
    copy = read_map(tmp_path / "copy.yaml")
    assert (copy.cells.tolist(), copy.origin) == (CELLS, Pose(-3, 4, 0))


def test_writing_a_map_replaces_its_own_image_and_nobody_elses(tmp_path):
    grid = read_map(saved(tmp_path, Image.fromarray(SHADES)))
    (tmp_path / "copy.png").write_text("a photograph")
    for _ in range(2):
        write_map(tmp_path / "copy.yaml", grid)
    assert (tmp_path / "copy.png").read_text() == "a photograph"
    assert {each.name for each in tmp_path.glob("*copy*")} == {
        "copy.png",
        "copy-2.png",
        "copy.yaml",
    }
    assert read_map(tmp_path / "copy.yaml").cells.tolist() == CELLS
