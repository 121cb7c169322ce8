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
    image = Image.fromarray(np.array([[3, 0, 1], [0, 0, 2]], np.uint8), "P")
    image.putpalette([254] * 3 + [205] * 3 + [128] * 3 + [0] * 3)
    return image


@pytest.mark.parametrize("suffix", [".png", ".pgm"])
@pytest.mark.parametrize("pixels", [SHADES, SHADES.astype(np.int32) * 257], ids=["8", "16"])
def test_depth_and_format_change_nothing(tmp_path, suffix, pixels):
    grid = read_map(saved(tmp_path, Image.fromarray(pixels), "my map" + suffix))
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


def test_unknown_grey_stays_unknown_under_nav2s_threshold(tmp_path):
    assert (
        read_map(saved(tmp_path, Image.fromarray(SHADES), free_thresh=0.25)).cells.tolist() == CELLS
    )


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
        ({"free_thresh": 0.9}, "thresholds"),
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
