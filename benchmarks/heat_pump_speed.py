"""Plans, filter steps and closed-loop years of the heat-pump systems."""

import argparse
import time

import numpy as np
import pandas as pd

import whitebox_mpc as wb
from benchmarks.measure import UNTUNED, command_usage, fastest_s, print_table
from benchmarks.rehearsal import Rehearsal
from whitebox_mpc.control.planner import Planner
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.units import BLOCKS_PER_DAY

PLANS = {
    "solar-chp": {},
    "air-source, hourly": {"system": "air-source"},
    "air-source, daily": {"system": "air-source", "control.replan_h": 24},
    "terraced": {"system": "terraced"},
    "terraced, milp": {"system": "terraced", "control.strategy": "milp"},
    "pvt-ice": {"system": "pvt-ice"},
    "pvt-ice, milp": {"system": "pvt-ice", "control.strategy": "milp"},
}
YEARS = ("air-source, daily", "terraced", "pvt-ice, milp")
_LEARNED = ["building.loss_factor", "building.sun_factor", "tank.volume_m3"]


def plan_times_s(overrides: dict[str, object]) -> list[float]:
    """Return the time of a first plan, without an earlier one to start from, in each month."""
    scenario = wb.load_scenario(None, overrides)
    system = build_system(scenario)
    planner, times_s = Planner(scenario, system), []
    for block in range(14 * BLOCKS_PER_DAY, system.boundary.blocks, 30 * BLOCKS_PER_DAY):
        state = system.settled_state(scenario.control.reference, 0, block)
        started = time.perf_counter()
        planner.decide(state, block, None)
        times_s.append(time.perf_counter() - started)
    return times_s


def filter_step_s(system: str) -> tuple[float, int]:
    """Return the mean over the first day, when the slopes change most, and the sigma points."""
    tanks = build_system(wb.load_scenario(None, {"system": system})).plant.profiles
    sensors = [["room_c", 0.1], ["space_heating_kwh", 0.02]]
    sensors += [[f"{tank}_at_{height}", 0.2] for tank in tanks for height in (0.35, 0.9)]
    settings = {"system": system, "estimator.sensors": sensors, "estimator.learn": _LEARNED}
    rehearsal = Rehearsal.of(settings, first_day=31, days=1)
    tracker = rehearsal.tracker(np.array([1.3, 0.7, 1.3]))
    belief = tracker.first_belief(rehearsal.first_block)
    steps = BLOCKS_PER_DAY // tracker.filter.interval_blocks
    seconds = fastest_s(lambda: rehearsal.follow(tracker, belief), 3)
    return seconds / steps, 2 * len(belief.covariance) + 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", nargs="*", choices=PLANS, default=YEARS)
    years = parser.parse_args().years
    times_s = {name: plan_times_s(overrides) for name, overrides in PLANS.items()}
    base_s = np.median(times_s["solar-chp"])
    rows = [
        (
            name,
            f"{np.median(each_s):.2f} s",
            f"{max(each_s):.2f} s",
            f"{np.median(each_s) / base_s:.1f}",
        )
        for name, each_s in times_s.items()
    ]
    print_table(pd.DataFrame(rows, columns=["plan", "median", "slowest", "over solar-chp"]))
    for system in ("solar-chp", "air-source", "terraced", "pvt-ice"):
        seconds, points = filter_step_s(system)
        print(
            f"Filter step, {system}: {1000 * seconds:.1f} ms for {points} sigma points", flush=True
        )
    for name in years:
        options = [f"--set={key}={value}" for key, value in PLANS[name].items()]
        usage = command_usage("run", "--closed-loop", UNTUNED, *options)
        print(f"Year, {name}: {usage.seconds:.0f} s, {usage.peak_mb:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
