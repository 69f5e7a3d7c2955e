"""Both sides of the contest get the same terms. A stand-in answers for EMHASS."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import whitebox_mpc as wb
from benchmarks.contest import scores
from benchmarks.contest.__main__ import ROOT, matches, trials
from benchmarks.contest.briefing import Briefing
from benchmarks.contest.fits import Carnot, Fitted, House
from benchmarks.contest.terms import STEP_H
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.scenario.base import with_values

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FITTED = Fitted(
    House(12, 0.13, 1.5, 0, lag_steps=2), House(3, 0.13, 1.2, 0.2, 10, 2), Carnot(0.4, 30, 0.4)
)
BLOCK = 14 * 96


class Started(Exception):
    """Holds the controller with which a side would enter the closed loop."""


@pytest.fixture
def plants(house):
    calibrated = {"estimator.room_errors_k": [0.1, 0.15], "control.discomfort_kh_d": 0}
    calibrated |= {"simulation.threads": 1}
    twin = wb.load_scenario(ROOT / "examples/energyplus/twin.toml", calibrated)
    return {"seasons": house(), "energyplus": twin}


@pytest.fixture
def enter(monkeypatch):
    """Return a function from a side to its controller, and what that asks of EMHASS."""

    def start(mpc, *_):
        raise Started(mpc)

    def entered(match, side):
        asked = []

        def never_heats(request):
            asked.append(request)
            plan = dict.fromkeys(("P_grid", "P_batt", "SOC_opt"), 0)
            for load in range(6):
                plan |= {f"P_deferrable{load}": 0, f"predicted_temp_heater{load}": 10}
            steps = len(request["series"]["load_w"])
            table = {n: [v] * steps for n, v in plan.items()}
            return {"status": "Optimal", "plan": table, "seconds": 1.0}

        monkeypatch.setattr(scores, "solver", lambda _: nullcontext(never_heats))
        with pytest.raises(Started) as started:
            scores.play(match, side, Path())
        return started.value.args[0], asked

    monkeypatch.setattr(scores, "run_closed_loop", start)
    monkeypatch.setattr(scores, "build_true_system", build_system)
    return entered


def first_plan(mpc):
    return mpc.decide(mpc.model.plant.initial_state, mpc.year_block + BLOCK, None)


@pytest.mark.parametrize("drawn", [matches, trials])
@pytest.mark.parametrize("contest", ["seasons", "energyplus"])
def test_both_sides_get_the_same_terms(plants, enter, contest, drawn):
    played = [m for m in drawn(contest, "", plants[contest], FITTED) if m.sides != (scores.RULES,)]
    assert played
    for match in played:
        (ours, _), (theirs, asked) = enter(match, scores.OURS), enter(match, match.sides[-1])
        terms = ours.scenario
        assert (terms.control.strategy, theirs.scenario.control.strategy) == ("mpc", "own")
        assert with_values(theirs.scenario, {"control.strategy": "mpc"}) == terms
        pd.testing.assert_frame_equal(ours.set_points.ranges(), theirs.set_points.ranges())
        # Otherwise these would favour a search.
        control = terms.control
        assert (control.ensemble, control.choose_rules) == (1, False)
        assert control.fall_back is not None
        assert drawn is trials or control.replan_h == 0.5

        our_plan, their_plan = first_plan(ours), first_plan(theirs)
        assert np.array_equal(our_plan.expected.values, their_plan.expected.values)
        assert their_plan.fell_back == control.fall_back
        (request,), expected = asked, our_plan.expected
        prices = expected.by_blocks(expected["import_eur_kwh"]).reshape(-1, 2).mean(axis=1)
        assert request["series"]["unit_load_cost"] == pytest.approx(prices)
        aim_c = expected["room_set_point_c"][2 * 3600 // expected.interval_s]
        aim_c += terms.rooms.reserve_k - terms.rooms.tolerance_k
        margin_k = 0.3 * (match.terms.reserve_k is None)  # twice the error
        their_aim_c = request["topology"]["storage"][0]["desired_temperatures"][4]
        assert their_aim_c == pytest.approx(aim_c + margin_k)


def test_a_lower_aim_lets_both_lower_the_set_point_as_far(plants, enter):
    lowest_k = []
    for match in matches("energyplus", "", plants["energyplus"], FITTED)[1:]:
        ours, theirs = (enter(match, side)[0] for side in match.sides[:2])
        (channel,) = ours.set_points.channels()
        raises_k = first_plan(theirs).searched[:, theirs.model.plant.commands.index(channel.name)]
        assert raises_k.min() == pytest.approx(channel.bounds[0])
        lowest_k.append(raises_k.min())
    assert lowest_k == pytest.approx([-1.12, -0.42, -1.02])


@pytest.mark.parametrize("fitted", [FITTED.delayed, FITTED.buffered])
def test_the_rival_is_refitted_to_what_our_model_expects(house, fitted):
    moments = []
    wb.run(house({"simulation.days": 1, "control.tune": False}), controller=moments.append)
    told = Briefing(moments[0], fitted, FITTED.heating)
    room_c, buffer_c = [moments[0].readings["room_c"]], told.usual_fed_c[0]
    arriving_kw = np.pad(told.usual_heat_kw, (fitted.lag_steps, 0))
    for heat_kw, free_kw, air_c in zip(arriving_kw, told.free_kw, told.air_c, strict=False):
        given_kw = heat_kw
        if fitted.buffer_kwh_k:
            given_kw = fitted.transfer_kw_k * (buffer_c - room_c[-1])
            buffer_c += (heat_kw - given_kw) * STEP_H / fitted.buffer_kwh_k
        net_kw = given_kw + free_kw - fitted.loss_kw_k * (room_c[-1] - air_c)
        room_c.append(room_c[-1] + net_kw * STEP_H / fitted.mass_kwh_k)
    assert room_c == pytest.approx(moments[0].reference_readings["room_c"][::2], abs=0.01)
    drive_kw = told.usual_heat_kw / told.heating.cop(told.air_c) + told.usual_taps_drive_kw
    drive_kwh = moments[0].reference["heat_pump_drive_kwh"].sum()
    assert drive_kw.sum() * STEP_H == pytest.approx(drive_kwh)
