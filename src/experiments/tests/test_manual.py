"""The manual's generated page is current, its links lead somewhere, and its examples run."""

import re
import runpy
from pathlib import Path

import pytest

from tenth_experiments.cli import main
from tenth_experiments.reference import settings_page

ROOT = Path(__file__).parents[3]


def test_the_settings_page_is_current():
    assert (ROOT / "docs/settings.md").read_text() == settings_page(), "generate it as its top says"


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_example_of_a_scenario_finishes(tmp_path):
    section = (ROOT / "docs/files.md").read_text().partition("## Scenarios")[2]
    (tmp_path / "s.yaml").write_text(section.split("```")[1].partition("\n")[2])
    assert main(["race", str(tmp_path / "s.yaml"), "--out", str(tmp_path / "run")]) == 0


def test_the_example_of_a_driver_laps(capsys):
    runpy.run_path(str(ROOT / "docs/examples/own_driver.py"))
    assert capsys.readouterr().out.startswith("finished")


@pytest.mark.parametrize("name", ["own_tracker", "own_planner"])
def test_an_example_finishes_both_its_laps_differently(name, capsys):
    runpy.run_path(str(ROOT / f"docs/examples/{name}.py"), run_name="__main__")
    theirs, ours = (line.partition(": ")[2] for line in capsys.readouterr().out.splitlines())
    assert theirs.startswith("finished")
    assert ours.startswith("finished")
    assert ours != theirs
