"""The manual is current: its links and names lead somewhere, and its examples run."""

import re
import runpy
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tenth.settings import Settings
from tenth_core.parameters import describe
from tenth_experiments import benchmarks
from tenth_experiments.cli import main
from tenth_experiments.reference import settings_page

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def commands(page, program):
    """The words of each command in the page's code blocks that runs `program`."""
    text = page.read_text().replace("\\\n", " ")
    blocks = re.findall(r"^ *```.*?^ *```|^ {4,}\S[^\n]*", text, re.MULTILINE | re.DOTALL)
    lines = re.findall(rf"^ *{program} (.*)", "\n".join(blocks), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def test_the_settings_page_is_current():
    assert (ROOT / "docs/settings.md").read_text() == settings_page(), "generate it as its top says"


@every_page
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page_and_every_picture_is_shown():
    readme, manual = PAGES[0].read_text(), "".join(page.read_text() for page in PAGES)
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []
    assert [each.name for each in ROOT.glob("docs/*.png") if f"{each.name})" not in manual] == []


@every_page
def test_commands_use_flags_that_exist(page, capsys):
    for command, *words in commands(page, "tenth"):
        with pytest.raises(SystemExit):
            main([command, "--help"])
        known = re.findall(r"--[\w-]+", capsys.readouterr().out)
        assert {word for word in words if re.fullmatch(r"--[\w-]+", word)} <= set(known), command


@every_page
def test_launches_use_arguments_that_exist(page):
    for package, file, *words in commands(page, "roslaunch"):
        launch = ElementTree.parse(ROOT / "src" / package / "launch" / file)
        known = {each.get("name") for each in launch.findall("arg")}
        assert {word.partition(":=")[0] for word in words if ":=" in word} <= known, file


@every_page
def test_named_settings_and_benchmarks_exist(page):
    text, names = page.read_text(), [each.name for each in describe(Settings())]
    sections = "|".join({name.partition(".")[0] for name in names})
    for name in re.findall(rf"(?<![\w./-])(?:{sections})\.[a-z_.]*[a-z_]", text):
        is_file = name.endswith((".md", ".png", ".launch", ".yaml", ".py", ".lua", ".csv"))
        assert is_file or any(each.startswith(name) for each in names), name
    for name in re.findall(r"tenth bench ([a-z_0-9]+)", text):
        assert Path(benchmarks.__file__).with_name(f"{name}.py").exists(), name


def test_the_example_of_a_scenario_finishes(tmp_path):
    section = (ROOT / "docs/files.md").read_text().partition("## Scenarios")[2]
    (tmp_path / "s.yaml").write_text(section.split("```")[1].partition("\n")[2])
    assert main(["race", str(tmp_path / "s.yaml"), "--out", str(tmp_path / "run")]) == 0


def test_the_example_of_zones_lies_on_the_map_that_it_is_raced_on(tmp_path):
    example = (ROOT / "docs/zones.md").read_text().split("```")[1].partition("\n")[2]
    (tmp_path / "zones.yaml").write_text(example)
    assert main(["show", str(tmp_path / "zones.yaml"), "--map", "circuit"]) == 0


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
