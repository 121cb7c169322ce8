"""The doctor, a base with best-effort sensors and no tf, and the ways out at speed."""

import json
import os
import signal

import pytest
from stock_base import AT_REST, MAP, StockBase, Tenth
from test_live_car import error_of_tf, gets_going, wait_for_fault

SIM_TIME = ("--ros-args", "-p", "use_sim_time:=true")


@pytest.fixture
def start(tmp_path):
    """Starts a base, and `tenth` commands beside it, and ends them all."""
    bases, commands = [], []

    def started(*words, **options):
        made = Tenth(tmp_path, *words) if words else StockBase(**options)
        (commands if words else bases).append(made)
        return made

    yield started
    for each in commands:
        each.end()
        print(each.output)
    for each in bases:
        each.close()
    assert not any("Traceback" in each.output for each in commands)


def findings(base, doctor):
    def done():
        asked = doctor.output
        base.bumper = "Hold button" in asked and "let go of it" not in asked
        return doctor.poll() is not None

    base.run_until(done)
    found = json.loads(doctor.output[doctor.output.index("{\n") :])["findings"]
    return {(each["level"], each["name"]): each["mend"] for each in found}


def test_the_doctor_asks_for_a_first_command_and_then_finds_the_stock_base_sound(start):
    base = start()
    base.lockstep = False
    found = findings(base, start("doctor", "--json", "--seconds", "1", *SIM_TIME))
    assert "tenth ros2 --teleop" in found["FAULT", "topic_silent"]

    wait_for_fault(base, "dead_man_released", start("ros2", "--teleop", *SIM_TIME))
    found = findings(base, start("doctor", "--json", "--drive", *SIM_TIME))
    assert [name for level, name in found if level == "FAULT"] == []
    passed = {name for level, name in found if level == "ok"}
    assert passed >= {"rate", "mount", "tf", "drive", "dead_man", "travel", "imu_units"}


def test_a_frozen_safety_and_a_killed_command_both_end_in_a_stop(start):
    base, car = (
        start(sends_tf=False, reliable=False),
        start("ros2", "--map", MAP, "--set", "safety.pace=0.5", *SIM_TIME),
    )
    wait_for_fault(base, "dead_man_released", car)
    base.run_for(1.0)
    error, parents = error_of_tf(base)
    assert error < 0.2
    assert parents == {"odom_mended"}
    gets_going(base)
    children = car.processes()
    os.kill(children["safety"], signal.SIGSTOP)
    try:
        base.run_until(lambda: base.command.speed == 0.0, 0.5)
    finally:
        os.kill(children["safety"], signal.SIGCONT)
    base.run_for(2.0)
    gets_going(base)
    car.kill()
    car.wait()
    base.run_until(lambda: abs(base.speed) < AT_REST and base.command.speed == 0.0, 2.5)
    base.run_until(lambda: not any(map(is_running, children.values())))
    assert base.command.speed == 0.0


def is_running(pid):
    try:
        with open(f"/proc/{pid}/stat") as file:
            return file.read().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (("--map", MAP, "--ros-args", "-p", "safety.pase:=0.5"), "safety.pace"),
        (("--teleop", "--ros-args", "--nonsense"), "--ros-args"),
        (("--teleop", "--set", "car.topics.drive=a-b"), "'a-b'"),
    ],
)
def test_bad_input_is_named(start, words, complaint):
    car = start("ros2", *words)
    assert car.wait() == 2
    assert complaint in car.output.splitlines()[-1]
