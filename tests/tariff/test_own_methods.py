"""A user's controller, optimiser or learning agent on our plant."""

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from scipy.optimize import minimize

import whitebox_mpc as wb
from whitebox_mpc.gym import PlantEnv, PlantVectorEnv

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.lowest
def test_a_controller_meets_each_moment_in_order_and_is_obeyed(house, tmp_path):
    moments = []

    def controller(moment):
        moments.append(moment)
        is_cheap = moment.forecast["import_eur_kwh"] < 0.25
        return {"planned": 0, "ev_charge_w": 2000 * is_cheap, "ev_surplus": 0}

    result = wb.run(house(), controller=controller)
    assert [m.time.hour for m in moments[:3]] == [0, 1, 4]
    hourly, plans = result.tables["closed_loop_hourly"], result.tables["closed_loop_plans"]
    assert moments[1].readings["room_c"] == pytest.approx(hourly["room_c"][0])
    assert moments[0].set_points.at["ev_charge_w", "highest"] == 11_000
    assert list(plans["ev_charge_w"][:20]) == pytest.approx([2000] * 20)
    assert list(result.key_figures) == ["reference", "closed_loop"]
    result.save(tmp_path / "run")
    assert "Own controller" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert wb.load_result(tmp_path / "run").scenario.control.strategy == "own"


def test_without_a_plan_the_reference_runs(house):
    result = wb.run(house(), controller=lambda moment: None)
    costs = result.key_figures.loc["cost_eur"]
    assert costs["closed_loop"] == pytest.approx(costs["reference"])
    assert result.tables["closed_loop_decisions"]["fell_back"].all()


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([1, 2], "it gave a list"),
        ({"modulation": 1}, "no set point 'modulation'.*modulation_percent"),
        ({"modulation_percent": 4000}, "is 4000. Use 0 to 100"),
        ({"modulation_percent": np.nan}, "is nan"),
        ({"hot_water_boost": 0.5}, "Use one of 0, 1"),
        ({"modulation_percent": [50, 50]}, "at least 12 quarter hours"),
    ],
)
def test_a_wrong_answer_is_named_with_its_time(house, answer, message):
    with pytest.raises(wb.InputError, match=f"at 2018-01-15 00:00: .*{message}"):
        wb.run(house(), controller=lambda moment: answer)


def test_the_example_file_has_both_and_its_faults_have_a_line(house, checkout, tmp_path):
    file = checkout / "examples/tariff/my_methods.py"
    for key in ("strategy", "optimizer"):
        changes = {f"control.{key}": "own", "control.file": file, "control.replan_h": 12}
        figures = wb.run(house(changes), closed_loop=True).key_figures
        assert figures.at["cost_eur", "closed_loop"] != figures.at["cost_eur", "reference"]
    (tmp_path / "bad.py").write_text("def plan(moment):\n    return 1 / 0\n")
    with pytest.raises(wb.InputError, match=r"bad\.py: ZeroDivisionError in line 2"):
        wb.run(house({"control.strategy": "own", "control.file": tmp_path / "bad.py"}))
    with pytest.raises(wb.InputError, match=r"Set control\.file"):
        wb.run(house({"control.strategy": "own"}))


@pytest.mark.lowest
def test_an_optimiser_is_stopped_at_the_budget(house):
    def powell(fitness, seeds, evaluations, rng):
        return minimize(fitness, seeds[-1], method="Powell", bounds=[(0, 1)] * seeds.shape[1]).x

    problem = wb.day_problem(house(), "01-15")
    best = wb.optimize(problem, powell, evaluations=200)
    assert best.evaluations == 200
    assert best.cost < problem.evaluate(problem.seeds).min()


def test_the_environment_passes_gymnasiums_checker(house, recwarn):
    check_env(gymnasium.make("whitebox_mpc/Plant-v0", scenario=house(), episode_days=1).unwrapped)
    assert not [warning for warning in recwarn if "gymnasium" in warning.filename]


@pytest.mark.parametrize("forecast", ["perfect", "realistic"])
def test_the_environment_replays_a_closed_loop(house, forecast):
    scenario = house({"control.forecast": forecast})
    result, env = wb.run(scenario, closed_loop=True), PlantEnv(scenario, all_commands=True)
    env.reset()
    steps = [env.step(action) for action in env.actions_of(result.tables["closed_loop_plans"])]
    totals = env.totals().iloc[0]
    looped = result.key_figures["closed_loop"][totals.index]
    pd.testing.assert_series_equal(totals, looped, check_names=False, rtol=1e-9, atol=1e-9)
    assert [truncated for *_, truncated, _ in steps] == [False] * 191 + [True]
    weights = {"cost_eur": 1, "discomfort_kh": 0.5, "reserve_used_kh": 0.5, "too_warm_kh": 0.1}
    objective = sum(w * totals[name] for name, w in (weights | {"unmet_hot_water_kwh": 5}).items())
    assert sum(reward for _, reward, *_ in steps) == pytest.approx(-objective)


@pytest.mark.lowest
def test_each_plant_of_a_vector_is_a_single_environment(house):
    options = {"scenario": house({"simulation.days": 9}), "episode_days": 1, "forecast_h": 48}
    many, one = gymnasium.make_vec("whitebox_mpc/Plant-v0", 3, **options), PlantEnv(**options)
    assert isinstance(many, PlantVectorEnv)
    assert np.array_equal(many.reset(seed=4)[0][1], one.reset(seed=4)[0])
    many.action_space.seed(1)
    for _ in range(96):
        actions = many.action_space.sample()
        (seen, rewards, _, ended, _), (own, reward, *_) = many.step(actions), one.step(actions[1])
        assert np.array_equal(seen[1], own)
        assert rewards[1] == pytest.approx(reward)
    assert ended.all()
    assert own[one.observation_names.index("import_eur_kwh_in_18_h")] == pytest.approx(0.42)
    assert not many.step(actions)[3].any()
    with pytest.raises(wb.InputError, match="Call reset"):
        one.step(actions[1])


@pytest.mark.parametrize("fall_back", [None, False, True])
def test_a_wasteful_plan_gives_way_to_the_reference_only_on_request(house, fall_back):
    scenario = house({"simulation.days": 1, "control.tune": False, "control.fall_back": fall_back})
    result = wb.run(scenario, controller=lambda moment: {"modulation_percent": 100})
    assert set(result.tables["closed_loop_decisions"]["fell_back"]) == {bool(fall_back)}
