"""What a battery earns in closed loop, against a linear program that knows the whole week.

The house has a gas boiler, so its electric load is given. Forecasts are perfect.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import optimize, sparse

import whitebox_mpc as wb
from benchmarks.measure import print_table
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCKS_PER_DAY, BLOCKS_PER_HOUR, KILO

#: A Monday in each season of 2024.
WEEKS = ("01-15", "04-15", "07-15", "10-14")
_BATTERY = {
    "type": "battery",
    "capacity_kwh": 10,
    "depth_of_discharge": 0.9,
    "power_w": 5000,
    "charge_efficiency": 0.95,
    "discharge_efficiency": 0.95,
    "wear_eur_kwh": 0.02,
    "charge_from_grid": True,
}
_FEES = {"prices.surcharge_eur_kwh": 0.15, "prices.tax": 0.19}
_PV = {"roof": {"type": "pv", "modules": 20}}
_SELLING = {"prices.export_at_market": True, "battery.export_to_grid": True}
SETUPS = {
    "with PV": _FEES | _PV,
    "without PV": _FEES,
    "with PV, selling at market prices": _FEES | _PV | _SELLING,
    "without PV or fees, selling": _SELLING,
}


def scenario_of(prices: str, start: str, setup: dict[str, object]) -> Scenario:
    house = {
        "system": "custom",
        "gas": {"type": "boiler"},
        "battery": _BATTERY,
        "hot_water.annual_kwh": 0,
        "rooms.most_raise_k": 0,
        "prices.file": prices,
        "simulation": {"year": 2024, "start": start, "days": 7},
        "clustering.days": 1,
        "control.tune": False,
    }
    return wb.load_scenario(None, house | setup)


def best_bill_eur(scenario: Scenario, first_soc: float, last_soc: float | None) -> float:
    """Return the least cost of electricity and wear. Without `last_soc`, the battery rests."""
    simulation, battery = scenario.simulation, scenario.battery
    first, n = simulation.day_of_year(simulation.start) * BLOCKS_PER_DAY, 7 * BLOCKS_PER_DAY
    week = build_system(scenario).boundary.window(first, n)
    net_w = week["household_w"].copy()
    if pv := scenario.parts.get("roof"):
        net_w -= np.minimum(week["pv_dc_w"] * pv.inverter_efficiency, pv.inverter_w)
    net_kwh = net_w / KILO / BLOCKS_PER_HOUR
    step_kwh = battery.power_w / KILO / BLOCKS_PER_HOUR * (last_soc is not None)
    # The variables: import, export, charge, discharge, and the content at each block's end.
    one, change = sparse.eye(n), sparse.eye(n) - sparse.eye(n, k=-1)
    losses = -battery.charge_efficiency * one, one / battery.discharge_efficiency
    balances = sparse.bmat([[one, -one, -one, one, None], [None, None, *losses, change]])
    most_given_kwh = step_kwh if battery.export_to_grid else net_kwh.clip(0, step_kwh)
    lower, upper = np.zeros((5, n)), np.full((5, n), np.inf)
    upper[2], upper[3], upper[4] = step_kwh, most_given_kwh, battery.capacity_kwh
    lower[4] = battery.capacity_kwh * (1 - battery.depth_of_discharge) - 1e-9
    lower[4, -1] = battery.capacity_kwh * (last_soc or first_soc) - 1e-9
    costs = np.zeros((5, n))
    costs[0], costs[1] = week["import_eur_kwh"], -week["export_eur_kwh"]
    costs[3] = battery.wear_eur_kwh
    upper[0], upper[1] = (
        net_kwh.clip(0) + step_kwh,
        (-net_kwh).clip(0) + step_kwh * battery.export_to_grid,
    )
    targets = np.r_[net_kwh, battery.capacity_kwh * first_soc, np.zeros(n - 1)]
    bounds = np.column_stack((lower.ravel(), upper.ravel()))
    best = optimize.linprog(costs.ravel(), A_eq=balances, b_eq=targets, bounds=bounds)
    if not best.success:
        raise RuntimeError(best.message)
    return float(best.fun)


def gains_eur(scenario: Scenario) -> dict[str, float]:
    """Return what the rule, our plans and the program save against a battery that rests.

    The program begins and ends with the charge that our plans do.
    """
    result = wb.run(scenario, closed_loop=True)
    figures, hourly = result.key_figures, result.tables["closed_loop_hourly"]
    bills = figures.loc["cost_eur"] - scenario.prices.gas_eur_kwh * figures.loc["gas_kwh"]
    last_soc = hourly["battery_soc"].iloc[-1]
    change_kwh = figures.at["battery_change_kwh", "closed_loop"]
    first_soc = last_soc - change_kwh / scenario.battery.capacity_kwh
    resting_eur = best_bill_eur(scenario, first_soc, None)
    return {
        "rule": resting_eur - bills["reference"],
        "ours": resting_eur - bills["closed_loop"],
        "program": resting_eur - best_bill_eur(scenario, first_soc, last_soc),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", help="a file of the day-ahead prices of 2024")
    prices, rows = parser.parse_args().prices, []
    warnings.simplefilter("ignore")
    for name, setup in SETUPS.items():
        weeks = pd.DataFrame([gains_eur(scenario_of(prices, start, setup)) for start in WEEKS])
        gains, shares = weeks.sum(), 100 * weeks["ours"] / weeks["program"]
        rows.append(
            {"battery": name}
            | {f"{who}, EUR": f"{eur:.2f}" for who, eur in gains.items()}
            | {
                "ours of the program's": f"{100 * gains['ours'] / gains['program']:.1f} %",
                "by week, %": ", ".join(f"{share:.0f}" for share in shares),
            }
        )
    print_table(pd.DataFrame(rows), "battery")


if __name__ == "__main__":
    main()
