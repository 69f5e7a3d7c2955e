"""What a run on a user's simulator concludes: by its own objective, and where plans fail."""

from dataclasses import replace

import pytest

import whitebox_mpc as wb
from whitebox_mpc.cli.display import print_comparison
from whitebox_mpc.links.simulator.plant import ExternalPlant
from whitebox_mpc.reports import wording
from whitebox_mpc.workflows.study.cases import _figures

pytestmark = pytest.mark.filterwarnings("ignore:The simulator failed")
OIL_STOVE = """
def step(model, now):
    model.fuel_l += now.burner * now.step_s / 3600
    model.cold_kh += max(model.needed - now.burner, 0) * now.step_s / 3600
"""


def run(folder, evaluations=30, needed=0.2):
    (folder / "stove.py").write_text(OIL_STOVE)
    settings = {
        "system": "external",
        "external.kind": "python",
        "external.file": str(folder / "stove.py"),
        "external.object": "step",
        "external.ledger": ["fuel_l", "cold_kh"],
        "external.parameters": {"needed": needed},
        "external.channels.burner": {"block_h": 24, "bounds": [0, 1], "reference": 0.5},
        "external.spin_up_days": 1,
        "simulation": {"days": 2, "step_s": 900, "threads": 1},
        "clustering.days": 1,
        "control.objective": {"fuel_l": 1, "cold_kh": 5},
        "control.horizon_h": 24,
        "control.warm_up_days": 0,
        "control.optimizer": "pso",
        "control.evaluations": evaluations,
    }
    return wb.run(wb.load_scenario(None, settings))


@pytest.fixture(scope="module")
def stove(tmp_path_factory):
    return run(tmp_path_factory.mktemp("stove"))


@pytest.fixture
def fail(monkeypatch):
    """Fail plans so far from the reference. A real failure would cost a new process each."""
    simulate = ExternalPlant.simulate

    def between(least, most):
        def failing(plant, states, schedule, boundary, **options):
            batch = simulate(plant, states, schedule, boundary, **options)
            distance = abs(schedule.values[:, 0] - 0.5)
            is_bad = (least < distance) & (distance < most)
            batch.ledgers[is_bad] = float("nan")
            return replace(batch, failures=("resonance",) * is_bad.sum())

        monkeypatch.setattr(ExternalPlant, "simulate", failing)

    return between


def test_the_table_shows_a_table_of_terms_and_what_it_weighs(stove, capsys):
    fuel_l, cold_kh = stove.key_figures.loc[["fuel_l", "cold_kh"], "extrapolated"]
    value = fuel_l + 5 * cold_kh
    assert stove.summary["objective"]["value"] == pytest.approx(
        {"reference": 24, "extrapolated": value}
    )
    print_comparison(stove)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    for start in (f"Objective 24.0 {value:.1f}", f"Fuel, l 24.0 {fuel_l:.1f}", "Cold, K h 0"):
        assert any(line.startswith(start) for line in lines), start
    assert f"lowers the objective by {100 - value / 0.24:.1f} % and fuel by" in wording.answer(
        stove
    )
    assert _figures(stove)["reference"]["period_objective"] == pytest.approx(24)


def test_a_trade_between_terms_that_gains_nothing_is_called_so(stove):
    objective = stove.summary["objective"] | {
        "value": {"reference": 24, "extrapolated": 24},
        "terms": {
            "reference": {"fuel_l": 24, "cold_kh": 0},
            "extrapolated": {"fuel_l": 19, "cold_kh": 1},
        },
    }
    assert wording.answer(replace(stove, summary=stove.summary | {"objective": objective})) == (
        "MPC lowers fuel by 20.8 %, but raises cold by 1.00 K h; the objective is unchanged."
    )


@pytest.mark.parametrize("evaluations", [30, pytest.param(120, marks=pytest.mark.slow)])
def test_a_run_in_which_most_plans_fail_stops_with_the_cause(tmp_path, fail, evaluations):
    fail(0.01, 0.45)
    with pytest.raises(wb.InputError, match=r"failed on \d+ of \d+ candidate plans.*resonance"):
        run(tmp_path, evaluations, needed=0.5)


@pytest.mark.slow
def test_a_run_in_which_many_plans_fail_does_not_conclude_that_nothing_changes(tmp_path, fail):
    fail(0.3, 0.45)
    result = run(tmp_path, needed=0.5)
    count = result.summary["candidate_plans"]
    assert "cannot be judged" in wording.answer(result)
    said = f"failed on {count['failed']} of {count['tried']} candidate"
    assert said in " ".join(wording.caveats(result))
    share = _figures(result)["extrapolated"]["failed_plans_fraction"]
    assert share == count["failed"] / count["tried"]
