"""Times a scan's way to its command: through the car as it laps, and through two empty nodes.

Both are timed at the base, in real time, from publishing a scan until the next command comes.
Run it on an idle computer, as `scripts/test-ros2 --latency`.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from ackermann_msgs.msg import AckermannDriveStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from stock_base import MAP, StockBase, Tenth

SECONDS, LONGEST = 15.0, 0.024


class TimedBase(StockBase):
    def __init__(self):
        super().__init__(own_clock=False)
        self.delays, self._sent_at, self._timing = [], None, False
        publish = self._scans.publish

        def timed(message):
            self.wait(0.0)
            if not self._timing:  # waiting for a car that is still starting would leave it behind
                publish(message)
                return
            self._sent_at = time.perf_counter()
            publish(message)
            self.wait(LONGEST, lambda: self._sent_at is None)
            if self._sent_at:
                self.delays.append(LONGEST)
            self._sent_at = None

        self._scans.publish = timed

    def _on_drive(self, message):
        if self._sent_at:
            self.delays.append(time.perf_counter() - self._sent_at)
            self._sent_at = None
        super()._on_drive(message)

    def measure(self, name):
        self._timing = True
        self.run_for(SECONDS)
        median, high = 1e3 * np.percentile(self.delays, (50, 95))
        print(
            f"{name}: median {median:.1f} ms, 95 % {high:.1f} ms, of {len(self.delays)} scans",
            flush=True,
        )


def empty_node(source, target):
    rclpy.init(args=[])
    node = rclpy.create_node(f"to_{target}", start_parameter_services=False)
    last = target == "drive"
    out = node.create_publisher(AckermannDriveStamped if last else LaserScan, target, 10)

    def relay(scan):
        out.publish(AckermannDriveStamped(header=scan.header) if last else scan)

    node.create_subscription(LaserScan, source, relay, qos_profile_sensor_data)
    rclpy.spin(node)


def cpu_time(pids):
    fields = [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids]
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


def main():
    base = TimedBase()
    chain = [
        subprocess.Popen([sys.executable, __file__, *ends], stderr=subprocess.DEVNULL)
        for ends in (("scan", "between"), ("between", "drive"))
    ]
    try:
        base.run_until(lambda: base.command)
        base.measure("two empty nodes")
    finally:
        for node in chain:
            node.kill()
            node.wait()
    base.close()
    base = TimedBase()
    with tempfile.TemporaryDirectory() as folder:
        car = Tenth(Path(folder), "ros2", "--map", MAP, "--set", "safety.pace=1")
        try:
            base.bumper = True
            base.run_until(lambda: base.speed > 1.0)
            base.world.release()
            pids = [car.pid, *car.processes().values()]
            before = cpu_time(pids)
            base.measure("the car")
            cores, laps = (cpu_time(pids) - before) / SECONDS, base.world.referee.run.lap_times
            print(f"{len(pids)} processes took {cores:.2f} cores; laps of {np.round(laps, 2)} s")
        finally:
            print(car.output, file=sys.stderr)
            car.end()


if __name__ == "__main__":
    empty_node(*sys.argv[1:]) if sys.argv[1:] else main()
