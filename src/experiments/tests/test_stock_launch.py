from tenth_experiments.benchmarks.stock_launch import drive_stock_base


def test_car_launch_drives_a_stock_base_and_stands_once_the_bumper_is_released(graph):
    seen = drive_stock_base(graph, "oval", ["--seconds=2.5"])
    assert seen["speed"] > 1.5
    assert seen["stop_time"] < 2.5
    assert not seen["contact"]
