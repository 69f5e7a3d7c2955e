"""What each `stored/*/release.json` holds. The releases ran these functions too.

A case has `overrides`, and may have a scenario `file` that they apply to.
"""

import inspect
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest
import typer

import whitebox_mpc as wb
from whitebox_mpc.cli import app
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.scenario.tables import flatten
from whitebox_mpc.workflows.operate.model import LiveModel

STORED = Path(__file__).parent / "stored"
#: The folder of each release.
RELEASES = {"18ce145": STORED / "format-1", "1b1e37b": STORED / "1b1e37b"}
PLANS = 3
TWO_DAYS = {"simulation.start": "02-01", "simulation.days": 2}
#: Two days, both of them controlled, with hardly any search.
TINY = TWO_DAYS | {
    "clustering.days": 1,
    "control.evaluations": 20,
    "control.replan_h": 24,
    "control.warm_up_days": 0,
}
#: The releases tuned no rules, and lack these keys.
UNTUNED = {"control.tune": False} if hasattr(wb, "tune") else {}
BRIEFLY_TUNED = {"control.tune_evaluations": 30} if UNTUNED else {}
#: A quarter hour of February 2018, counted from 1970.
_LIVE_BLOCK = 1_686_000


def load(case, changes=None):
    file = STORED / case["file"] if "file" in case else None
    return wb.load_scenario(file, {"simulation.threads": 1} | (changes or {}) | case["overrides"])


def to_rounding(figure):
    """A figure that is unknown must stay so."""
    return None if figure is None else pytest.approx(figure, rel=1e-6, abs=1e-6)


def without_folders(notes):
    """A note may begin with the whole path of its file."""
    return [re.sub(r"^.*[/\\](?=\w+\.csv: )", "", note) for note in notes]


def reference_run(case):
    """Return the summary, with the totals and key figures, the plant and the notes."""
    summary = wb.simulate(load(case)).summary
    return summary | {"notes": without_folders(summary["notes"])}


def random_plans(case, date):
    """Return the objective, each term and each total, with one value for each plan."""
    problem = wb.day_problem(load(case), date)
    plans = np.random.RandomState(1).random_sample((PLANS, problem.size))  # a frozen stream
    whole, terms = problem.evaluate(plans), problem.terms(plans)
    return {
        "whole_objective": whole.tolist(),
        # 18ce145 gave a battery's last charge no value.
        "objective": (whole - terms.get("stored_electricity", 0)).tolist(),
        **terms.add_prefix("term.").to_dict("list"),
        **problem.excess(plans).add_prefix("excess.").to_dict("list"),
        **problem.totals(plans).to_dict("list"),
    }


def random_set_points(case):
    """Return the figures of a closed loop that needs no search, and what its controller met."""
    random, met = np.random.RandomState(1), {}

    def plan(moment):
        met.update({f"reading.{name}": np.mean(value) for name, value in moment.readings.items()})
        met.update(moment.forecast.mean().add_prefix("forecast."))
        met.update(moment.reference.sum().add_prefix("reference."))
        set_points = {}
        for name, allowed in moment.set_points.sort_index().iterrows():
            met[f"set_point.{name}"] = [*allowed[["lowest", "highest", "default"]], *allowed.levels]
            choices = allowed.levels or np.linspace(allowed.lowest, allowed.highest, 8)
            set_points[name] = random.choice(choices, 12).repeat(8)
        return set_points

    changes = TWO_DAYS | UNTUNED | {"control.replan_h": 24}
    return wb.run(load(case, changes), controller=plan).summary["results"]["closed_loop"] | met


def extrapolated(case, strategy):
    """Return the figures of four weeks under other rules, from three of their days."""
    changes = {"simulation.start": "03-01", "simulation.days": 28, "clustering.days": 3}
    result = wb.run(load(case, changes | UNTUNED | {"control.strategy": strategy}))
    return result.summary["results"]["extrapolated"]


def extrapolation_rules(case):
    """Return what an extrapolation keeps true. Order and scale mean nothing, so both are fixed."""

    def equation(weights):
        used = sorted((name, weight) for name, weight in weights.items() if weight)
        return " ".join(f"{weight / used[0][1]:+.6g} {name}" for name, weight in used)

    system = build_system(load(case))
    rules, balances = system.year_rules, system.plant.accounts.balances
    return {
        "balances": sorted(equation(balance.identity) for balance in balances),
        "identities": sorted(map(equation, rules.identities)),
        "given": sorted(set(rules.given)),
        "primary": sorted(set(rules.primary)),
        "proportional": sorted(map(list, rules.proportional.items())),
        "features": [[name, *columns] for name, columns in sorted(rules.feature_sets.items())],
    }


def result_names(case):
    """Return the columns of each table, and the figures of each run in the summary."""
    result = wb.run(load(case, TINY | BRIEFLY_TUNED), closed_loop=True)
    days = result.summary["representative_days"]
    return {
        **{f"{name}.csv": list(table.columns) for name, table in result.tables.items()},
        **{f"results.{run}": list(figures) for run, figures in result.summary["results"].items()},
        "representative_days": list(days[0]) if days else [],
        "summary.json": list(result.summary),
    }


def layout(case):
    """Return what gives a stored state or plan its meaning, in order."""
    model = LiveModel(load(case), _LIVE_BLOCK)
    plant = model.system.plant
    return {
        # A belief in the live tables is dropped if it has another one.
        "belief_fingerprint": [model.fingerprint(knows_switches=False)],
        "state": list(plant.state_names),
        "profiles": [[name, where.start, where.stop] for name, where in plant.profiles.items()],
        "channels": [
            [channel.name, channel.block_s, list(channel.levels), list(channel.bounds)]
            for channel in plant.channels
        ],
    }


def live_names(case):
    model = LiveModel(load(case), _LIVE_BLOCK)
    return {
        "commands": list(model.system.plant.commands),
        "set_points": list(model.set_points.names),
        "default_sensors": list(model.sensors.names),
        "optional_log_columns": list(model.optional_columns),
    }


def values_in_force(overrides):
    """Return every key of a scenario with its value, which is None where it is unset."""
    return dict(flatten(wb.load_scenario(None, overrides).model_dump(mode="json")))


def parameters(name):
    """Return how a public function or class is called, as `position name=default`."""
    found = []
    for position, each in enumerate(
        inspect.signature(pkgutil.resolve_name(name)).parameters.values()
    ):
        text = each.name if each.kind is each.KEYWORD_ONLY else f"{position} {each.name}"
        found.append(text if each.default is each.empty else f"{text}={each.default!r}")
    return found


def command_line():
    """Return each command's arguments by position, and its flags."""
    program = typer.main.get_command(app)
    return {
        name: [
            *(f"argument {n}" for n in range(sum(p.opts[0][0] != "-" for p in command.params))),
            *(flag for p in command.params for flag in p.opts + p.secondary_opts if flag[0] == "-"),
        ]
        for name, command in {"whitebox-mpc": program, **program.commands}.items()
    }


def public_objects():
    """Return one of each kind of object that the public functions hand out."""
    from whitebox_mpc.gym import PlantEnv, PlantVectorEnv

    scenario = load({"overrides": TWO_DAYS})
    problem = wb.day_problem(scenario, "02-01")
    return {
        "result": wb.simulate(scenario),
        "problem": problem,
        "optimum": wb.optimize(problem, evaluations=10),
        "front": wb.pareto_front(problem, ["gas_kwh", "discomfort_kh"], evaluations=200),
        "environment": PlantEnv(scenario),
        "environments": PlantVectorEnv(scenario, num_envs=2),
    }


def episode(case):
    """Return the rewards of random actions in Gymnasium, and the last observation by name."""
    from whitebox_mpc.gym import PlantEnv

    env = PlantEnv(load(case, TWO_DAYS | {"control.forecast": "perfect"}), forecast_h=2)
    env.reset(seed=1)
    actions = np.random.RandomState(1).random_sample((8, len(env.set_points)))
    steps = [env.step(action) for action in actions]
    observed = zip(env.observation_names, steps[-1][0].tolist(), strict=True)
    return {"rewards": [step[1] for step in steps]} | {
        f"{position} {name}": value for position, (name, value) in enumerate(observed)
    }
