"""`tenth settings` is the only full list of the settings."""

from tenth.settings import Settings
from tenth_core.parameters import describe
from tenth_experiments.cli import main


def test_every_setting_is_listed(capsys):
    assert main(["settings"]) == 0
    listed = [line.partition(" = ")[0] for line in capsys.readouterr().out.splitlines()]
    assert listed == [each.name for each in describe(Settings())]


def test_words_choose_by_name_and_meaning_and_the_value_is_the_users(capsys):
    assert main(["settings", "car.body", "WIDTH OF", "--set", "car.body.width=0.4"]) == 0
    assert capsys.readouterr().out == "car.body.width = 0.4 (0.05 to 1.5)  # Width of the body, m\n"


def test_a_word_that_no_setting_has_is_bad_input(capsys):
    assert main(["settings", "wipers"]) == 2
    assert "'wipers'" in capsys.readouterr().err
