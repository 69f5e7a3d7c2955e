"""The columns of an extrapolated year add up, also those of single parts."""

import pytest

import whitebox_mpc as wb
from whitebox_mpc.plant.engine import balances

FEW = {
    "simulation.days": 60,
    "clustering.days": 2,
    "control.warm_up_days": 0,
    "control.evaluations": 100,
    "control.tune": False,
}
BRINE = {
    "terraced": ["ground_heat_kwh"],
    "pvt-ice": ["ground_heat_kwh", "ice_coil_kwh", "pvt_heat_kwh"],
}
UNITS = {"terraced": ["heat_pump", "booster"], "pvt-ice": ["heat_pump_1", "second_heat_pump"]}


def year_of(system):
    return wb.run(wb.load_scenario(None, FEW | {"system": system})).key_figures["extrapolated"]


@pytest.mark.parametrize("system", BRINE)
@pytest.mark.slow
def test_the_brine_circuit_and_each_unit_close_and_move_no_other_figure(system, monkeypatch):
    year = year_of(system)
    assert year[BRINE[system]].sum() == pytest.approx(year["heat_pump_source_kwh"], abs=1e-3)
    for unit in UNITS[system]:
        taken_kwh = year[f"{unit}_drive_kwh"] + year[f"{unit}_source_kwh"]
        given_kwh = year[f"{unit}_heat_kwh"] + year[f"{unit}_lost_kwh"]
        assert taken_kwh == pytest.approx(given_kwh, abs=1e-3)

    monkeypatch.setattr(balances, "_details", lambda part: ())
    headline = ["cost_eur", "grid_import_kwh", "heat_pump_heat_kwh", "heat_pump_source_kwh"]
    left_open = year_of(system)
    assert left_open[headline].tolist() == pytest.approx(year[headline].tolist(), abs=1e-6)
    assert left_open[BRINE[system]].sum() != pytest.approx(year["heat_pump_source_kwh"], abs=1e-3)
