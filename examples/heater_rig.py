"""Tune a PI controller on the Temperature Control Lab: its simulated heater, or with --board the real one.

    surefoot serve &
    python examples/heater_rig.py

The L, δ and safe start in heater.toml hold for the simulation. Check them before you use a board.
"""

import argparse
import itertools
import statistics
import sys
import time
import tomllib
from pathlib import Path

import tclab
from simple_pid import PID

from surefoot import Client, SurefootError, Trial

SETPOINT, DURATION, PERIOD = 45.0, 600, 2
COLD, TRIP = 23.0, 50.0
"""A trial starts below the first temperature, and is aborted above the second."""


class Simulation:
    def start(self) -> None:
        self.lab = tclab.TCLabModel(synced=False)
        self.lab.tlast = 0.0

    def wait_until(self, second: float) -> None:
        self.lab.update(second)


class Board:
    def __init__(self) -> None:
        self.lab = tclab.TCLab()

    def start(self) -> None:
        # Every trial must be the same experiment, or δ does not hold.
        while self.lab.T1 > COLD:
            time.sleep(PERIOD)
        self._began = time.monotonic()

    def wait_until(self, second: float) -> None:
        time.sleep(max(0.0, self._began + second - time.monotonic()))


def run(heater: Simulation | Board, trial: Trial) -> None:
    controller = PID(
        trial.point["kp"], trial.point["ki"], 0, SETPOINT, sample_time=None, output_limits=(0, 100)
    )
    temperatures = []
    heater.start()
    try:
        for second in range(0, DURATION, PERIOD):
            heater.wait_until(second)
            temperatures.append(heater.lab.T1)
            if temperatures[-1] > TRIP:
                break
            heater.lab.Q1(controller(temperatures[-1], dt=PERIOD))
    finally:
        # Before reporting, which may have to wait for the network.
        heater.lab.Q1(0)
    if temperatures[-1] > TRIP:
        trial.tripped(f"{temperatures[-1]:.1f} °C")
        return
    iae = PERIOD * sum(abs(SETPOINT - each) for each in temperatures)
    peak = max(statistics.fmean(temperatures[row : row + 10]) for row in range(len(temperatures) - 9))
    print(f"Trial {trial.number}: {trial.point} gave IAE {iae:.0f} and a peak of {peak:.2f} °C")
    trial.report(iae=iae, peak=peak)


def main() -> None:
    parser = argparse.ArgumentParser(description="Tune the heater. SUREFOOT_URL names the service.")
    parser.add_argument("--board", action="store_true", help="use a real board on USB")
    parser.add_argument("--session", help="go on with this session")
    parser.add_argument("--trials", type=int, help="stop after this many")
    options = parser.parse_args()

    definition = tomllib.loads(Path(__file__).with_name("heater.toml").read_text(encoding="utf-8"))
    heater = Board() if options.board else Simulation()
    with Client() as client:
        session = (
            client.session(options.session, definition) if options.session else client.create(definition)
        )
        print(f"Watch it at {session.dashboard_url}")
        for trial in itertools.islice(session, options.trials):
            run(heater, trial)
        print(session.best)


if __name__ == "__main__":
    try:
        main()
    except SurefootError as error:
        sys.exit(str(error))
