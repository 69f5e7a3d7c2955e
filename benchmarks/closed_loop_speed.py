"""`whitebox-mpc run --closed-loop` from start to report, as a multiple of `run`. Neither tunes."""

import argparse

from benchmarks.measure import UNTUNED, command_usage

CASES = {
    "year": (),
    "days": ("--set", "simulation.days=36"),
    "nodes": ("--set", "simulation.days=36", "--set", "tank.nodes=1000"),
    "hourly": ("--set", "control.replan_h=1"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    cases = parser.parse_args().cases
    command_usage("simulate")  # compiles
    default = command_usage("run", UNTUNED)
    runs = {"run": default}
    for case in cases:
        arguments = ("run", "--closed-loop", *CASES[case])
        runs[" ".join(arguments)] = command_usage(*arguments, UNTUNED)
    for command, usage in runs.items():
        ratio = usage.seconds / default.seconds
        print(f"{usage.seconds:6.1f} s {ratio:5.1f} × {usage.peak_mb:4.0f} MB  {command}")


if __name__ == "__main__":
    main()
