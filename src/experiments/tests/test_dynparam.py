"""A gains file may be what `dynparam dump` wrote."""

import pytest

from tenth.settings import Settings, load_settings
from tenth_core.errors import InputError
from tenth_core.parameters import describe

TAG = "!!python/object/new:dynamic_reconfigure.encoding.Config"


def dump(path, values):
    items = "".join(f"  {name}: {value}\n" for name, value in values.items())
    groups = f"  groups: {TAG}\n    dictitems:\n      id: 0\n    state: []\n"
    path.write_text(f"{TAG}\ndictitems:\n{items}{groups}state: []\n")
    return path


@pytest.mark.parametrize(
    "name",
    ["tracking.mpc.calm_time", "safety.stop_gap", "routes.pace.top_speed", "avoidance.off_line"],
)
def test_each_nodes_dump_finds_its_section(name, tmp_path):
    section, _, inner = name.partition(".")
    values = {each.name: each.value for each in describe(getattr(Settings(), section))}
    flat = {key.replace(".", "_"): value for key, value in {**values, inner: 0.45}.items()}
    settings = load_settings(gains=dump(tmp_path / "dump.yaml", flat))
    pairs = zip(describe(settings), describe(Settings()))
    assert {new.name: new.value for new, old in pairs if new != old} == {name: 0.45}


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"stop_gap": 0.3, "side_margn": 1}, "did you mean 'side_margin'"),
        ({"stop_gap": 99}, "safety.stop_gap is 99, outside"),
        ({"shutter": 3}, "none of its keys"),
        ({"stop_gap": "!!python/object/apply:os.getpid []"}, "not valid YAML"),
    ],
)
def test_a_bad_dump_is_named(values, words, tmp_path):
    with pytest.raises(InputError, match=rf"dump\.yaml: .*{words}"):
        load_settings(gains=dump(tmp_path / "dump.yaml", values))
