from dataclasses import replace

import numpy as np
import pytest
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter

import whitebox_mpc as wb
from benchmarks.rehearsal import Rehearsal
from validation import identification
from whitebox_mpc.control.estimation.unscented import Gaussian, correct, transform
from whitebox_mpc.links.systems import build_system


def ukf_step(belief, advance, process, show, noise, readings, alpha):
    moved = transform(belief, advance, alpha)
    predicted = Gaussian(moved.mean, moved.covariance + process)
    return correct(predicted, transform(predicted, show, alpha), readings, noise)


@pytest.mark.parametrize("alpha", [1e-3, 0.5, 1])
def test_it_is_the_exact_kalman_filter_on_a_linear_system(alpha):
    rng = np.random.default_rng(1)
    a, h = 0.4 * rng.normal(size=(5, 5)), rng.normal(size=(3, 5))
    process, noise = 0.1 * np.eye(5), np.array([0.2, 0.3, 0.1])
    mean, covariance = rng.normal(size=5), 2 * np.eye(5)
    belief = Gaussian(mean, covariance)
    for _ in range(100):
        readings = np.where(rng.random(3) < 0.3, np.nan, rng.normal(size=3))
        belief = ukf_step(
            belief, lambda x: x @ a.T, process, lambda x: x @ h.T, noise, readings, alpha
        )
        mean, covariance, used = a @ mean, a @ covariance @ a.T + process, np.isfinite(readings)
        gain = (
            covariance
            @ h[used].T
            @ np.linalg.inv(h[used] @ covariance @ h[used].T + np.diag(noise[used]))
        )
        mean = mean + gain @ (readings[used] - h[used] @ mean)
        covariance = (np.eye(5) - gain @ h[used]) @ covariance
        assert belief.mean == pytest.approx(mean, abs=1e-7)
        assert belief.covariance == pytest.approx(covariance, abs=1e-9)


@pytest.mark.parametrize("alpha", [1e-3, 0.5])
def test_it_agrees_with_filterpy_on_a_pendulum_of_unknown_length(alpha):
    def advance(x):
        angle, speed, log_rate = x.T
        return np.array(
            [angle + 0.1 * speed, speed - 0.1 * np.exp(log_rate) * np.sin(angle), log_rate]
        ).T

    def show(x):
        return np.array([np.sin(x.T[0]), x.T[1] ** 2]).T

    rng, truth = np.random.default_rng(2), np.array([1.0, 0, 0.5])
    belief, process, noise = (
        Gaussian(np.array([0.8, 0.2, 0]), 0.1 * np.eye(3)),
        1e-4 * np.eye(3),
        np.full(2, 0.01),
    )
    points = MerweScaledSigmaPoints(3, alpha, beta=2, kappa=0)
    other = UnscentedKalmanFilter(3, 2, 0.1, show, lambda x, dt: advance(x), points)
    other.x, other.P, other.Q, other.R = belief.mean, belief.covariance, process, np.diag(noise)
    for _ in range(60):
        truth = advance(truth)
        readings = rng.normal(show(truth), 0.1)
        belief = ukf_step(belief, advance, process, show, noise, readings, alpha)
        other.predict()
        other.update(readings)
        assert belief.mean == pytest.approx(other.x, abs=1e-6)
        assert belief.covariance == pytest.approx(other.P, abs=1e-7)
    assert belief.mean[2] == pytest.approx(0.5, abs=0.1)


HEIGHTS = [[f"tank_c_at_{height}", 0.2] for height in (0.1, 0.3, 0.5, 0.7, 0.9)]
SENSORS = [["room_c", 0.1], ["space_heating_kwh", 0.02], *HEIGHTS]
LEARN = {"estimator.learn": ["building.loss_factor", "tank.volume_m3"]}


@pytest.mark.parametrize(
    ("system", "meter"),
    [
        ("solar-chp", "boiler_heat_kwh"),
        *((name, "heat_pump_heat_kwh") for name in ("air-source", "terraced", "pvt-ice")),
    ],
)
def test_it_learns_the_loss_and_the_tank_of_every_system(system, meter):
    tanks = build_system(wb.load_scenario(None, {"system": system})).plant.profiles
    thermostats = [[f"{tank}_at_0.35", 0.2] for tank in tanks if tank != "tank_c"]
    noise_kwh = 0.1 if system == "terraced" else 0.02  # its meters are six times as large
    meters = [[name, noise_kwh] for name in (meter, "space_heating_kwh")]
    sensors = {"system": system, "estimator.sensors": [SENSORS[0], *HEIGHTS, *thermostats, *meters]}
    rehearsal = Rehearsal.of(sensors | LEARN, first_day=20, days=5)
    last = rehearsal.follow(rehearsal.tracker(np.array([1.4, 0.6])))[-1]
    assert np.exp(last.logarithms) == pytest.approx(rehearsal.truth, rel=0.1)


def test_it_opens_up_again_when_it_is_sure_of_wrong_values():
    sensors = {
        "system": "air-source",
        "estimator.sensors": [*SENSORS, ["heat_pump_heat_kwh", 0.02]],
    }
    rehearsal = Rehearsal.of(sensors | LEARN, first_day=20, days=4)
    tracker = rehearsal.tracker(np.array([2, 0.3]))
    first = tracker.first_belief(rehearsal.first_block)
    last = rehearsal.follow(tracker, replace(first, covariance=1e-6 * first.covariance))[-1]
    assert np.exp(last.logarithms[0]) == pytest.approx(1, rel=0.15)


def test_it_warns_of_learning_beside_a_tank_without_a_sensor():
    rehearsal = Rehearsal.of({"system": "pvt-ice", "estimator.sensors": SENSORS} | LEARN, 20, 1)
    with pytest.warns(UserWarning, match="none in hot_water_tank_c"):
        rehearsal.tracker(np.ones(2))


def test_it_rebuilds_a_hundred_layers_from_five_sensors():
    rehearsal = Rehearsal.of({"estimator.sensors": HEIGHTS}, first_day=80, days=1)
    tracker, tank = rehearsal.tracker(np.ones(0)), rehearsal.system.plant.profiles["tank_c"]
    state = rehearsal.samples.states[0, 0].copy()
    state[tank] = 40
    beliefs = rehearsal.follow(tracker, tracker.filter.first_belief(state))
    errors_k = [
        np.sqrt(np.mean((belief.state[tank] - true[tank]) ** 2))
        for belief, true in zip(beliefs, rehearsal.samples.states[0, ::24], strict=True)
    ]
    assert errors_k[0] > 10
    assert errors_k[1] < 2
    assert errors_k[-1] < 0.7


def spoiled(spoil, days=4, first_day=20, changes=LEARN, factors=(1.4, 0.6)):
    sensors = {
        "system": "air-source",
        "estimator.sensors": [*SENSORS, ["heat_pump_heat_kwh", 0.02]],
    }
    rehearsal = Rehearsal.of(sensors | changes, first_day, days)
    tracker, rng = rehearsal.tracker(np.array(factors)), np.random.default_rng(1)
    read = tracker.read
    tracker.read = lambda *moment: spoil(read(*moment), rng)
    return rehearsal, rehearsal.follow(tracker)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda readings, rng: np.where(rng.random(readings.size) < 0.3, np.nan, readings),
        lambda readings, rng: np.where(rng.random(readings.size) < 0.03, 85, readings),
        lambda readings, rng: np.where(rng.random(readings.size) < 0.03, np.inf, readings),
        lambda readings, rng: np.where(np.arange(readings.size) == 3, -127, readings),
    ],
    ids=["missing", "spikes", "infinite", "broken"],
)
def test_bad_readings_do_not_mislead_it(spoil):
    rehearsal, beliefs = spoiled(spoil)
    assert np.exp(beliefs[-1].logarithms) == pytest.approx(rehearsal.truth, rel=0.1)


@pytest.mark.lowest
def test_it_comes_back_from_a_state_that_makes_every_reading_look_wild():
    rehearsal = Rehearsal.of({"system": "air-source", "estimator.sensors": SENSORS}, 20, days=2)
    tracker = rehearsal.tracker(np.ones(0))
    first = tracker.first_belief(rehearsal.first_block)
    wrong = tracker.filter.coordinates.moved(
        first.state, tracker.filter.coordinates.of(first.state) + 3
    )
    last = rehearsal.follow(
        tracker, replace(first, state=wrong, covariance=1e-6 * first.covariance)
    )[-1]
    room_c = rehearsal.system.plant.readings(
        np.array([last.state, rehearsal.samples.states[0, -1]])
    )["room_c"]
    assert room_c[0] == pytest.approx(room_c[1], abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "spoil", [lambda readings, rng: readings, lambda readings, rng: np.nan * readings]
)
def test_the_covariance_survives_a_summer_without_heating_or_without_readings(spoil):
    changes = {
        "estimator.learn": ["heat_pump.cop_factor", "tank.volume_m3"],
        "estimator.forgetting": 0.02,
    }
    rehearsal, beliefs = spoiled(spoil, days=100, first_day=150, changes=changes)
    for belief in beliefs:
        assert np.isfinite(belief.state).all()
        assert np.linalg.eigvalsh(belief.covariance).min() > -1e-9
        assert belief.spreads.max() < 0.51
    assert 0.3 < np.exp(beliefs[-1].logarithms[0]) / rehearsal.truth[0] <= 2


@pytest.mark.slow
def test_a_random_start_converges_within_twenty_days():
    ratios, _ = identification.learn((1, identification.IDENTIFIABLE))
    assert identification.days_to_converge(ratios).max() <= 20


WRONG = {
    "system": "air-source",
    "simulation.start": "01-20",
    "simulation.days": 6,
    "simulation.threads": 1,
    "clustering.days": 1,
    "control.warm_up_days": 0,
    "control.replan_h": 12,
    "control.evaluations": 200,
    "control.model": {"building.loss_factor": 0.7, "tank.volume_m3": 0.65},
    "control.tune": False,
}
ADAPTIVE = WRONG | LEARN | {"estimator.sensors": [*SENSORS, ["heat_pump_heat_kwh", 0.02]]}


@pytest.mark.slow
def test_the_closed_loop_plans_with_what_it_learned_and_resumes_with_it():
    fixed, adaptive = (wb.run(wb.load_scenario(None, one), True) for one in (WRONG, ADAPTIVE))
    learned = adaptive.tables["closed_loop_decisions"]["learned_building.loss_factor"]
    assert learned.iloc[-1] == pytest.approx(1, abs=0.05)
    used = [run.summary["results"]["closed_loop"]["reserve_used_kh"] for run in (fixed, adaptive)]
    assert used[1] < 0.5 * used[0]

    def interrupt(stage, done):
        if stage == "Closed loop" and done > 0.1:
            raise KeyboardInterrupt

    scenario, stages = wb.load_scenario(None, ADAPTIVE), []
    with pytest.raises(KeyboardInterrupt):
        wb.run(scenario, True, progress=interrupt)
    resumed = wb.run(scenario, True, progress=lambda stage, done: stages.append(stage))
    assert "Closed loop, resumed" in stages
    assert resumed.summary["results"] == adaptive.summary["results"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimator.sensors": [["rooom_c", 0.1]]}, "Did you mean 'room_c'"),
        ({"estimator.sensors": [["tank_c_at_1.5", 0.1]]}, "there is no 'tank_c_at_1.5'"),
        ({"estimator.sensors": [["room_c", 0]]}, "estimator.sensors, entry 1"),
        ({"estimator.sensors": [["room_c", 0.1]] * 2}, "named twice"),
        ({"estimator.sensors": []}, "learn needs sensors"),
        ({"estimator.learn": ["tank.volume"]}, "Did you mean 'tank.volume_m3'"),
        ({"estimator.learn": ["tank.nodes"]}, "cannot be learned"),
        ({"estimator.learn": ["boiler.power_w"]}, "no parameter of this plant"),
        ({"estimator.learn": ["building.windows.g_value"]}, "learn building.sun_factor"),
    ],
)
def test_bad_sensors_and_keys_are_refused(changes, message):
    with pytest.raises(wb.InputError, match=message):
        wb.day_problem(wb.load_scenario(None, ADAPTIVE | changes), "01-20")
