"""The solar-CHP plant's books: balances, sums, key figures and the rules of extrapolation."""

from whitebox_mpc.plant.accounts import Accounts, Balance, share
from whitebox_mpc.plant.system import Figures, YearRules, feature_sets
from whitebox_mpc.plant.systems.solar_chp.records import Ledger
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import KILO

_HEAT_SOURCES = ("solar_thermal_kwh", "boiler_heat_kwh", "power_to_heat_kwh", "fuel_cell_heat_kwh")
_BALANCES = (
    Balance("tank", _HEAT_SOURCES, ("hot_water_kwh", "space_heating_kwh", "tank_loss_kwh")),
    Balance(
        "building",
        ("space_heating_kwh", "tank_loss_kwh", "internal_gains_kwh", "solar_gains_kwh"),
        ("building_loss_kwh",),
    ),
    Balance(
        "battery",
        ("pv_kwh", "fuel_cell_kwh", "grid_import_kwh"),
        ("household_kwh", "power_to_heat_kwh", "grid_export_kwh", "electric_loss_kwh"),
    ),
)


def _splits_into(whole: str, *parts: str) -> dict[str, float]:
    return {f"{whole}_kwh": -1.0} | {f"{part}_kwh": 1.0 for part in parts}


_SUPPLY = ("boiler_heat_kwh", "solar_thermal_kwh", "power_to_heat_kwh")
_PV_USES = ("pv_to_load", "battery_out", "power_to_heat_pv", "grid_export_pv", "electric_loss")
_SPLITS = (
    _splits_into("pv", *_PV_USES, "battery_change"),
    _splits_into(
        "fuel_cell", "fuel_cell_to_load", "power_to_heat_fuel_cell", "grid_export_fuel_cell"
    ),
    _splits_into("power_to_heat", "power_to_heat_pv", "power_to_heat_fuel_cell"),
    _splits_into("grid_export", "grid_export_pv", "grid_export_fuel_cell"),
    _splits_into("household", "pv_to_load", "fuel_cell_to_load", "battery_out", "grid_import"),
)


def build_year_rules(scenario: Scenario) -> YearRules:
    through_battery = {
        "battery_in_kwh": scenario.battery.charge_efficiency,
        "battery_out_kwh": -1 / scenario.pv.inverter_efficiency,
        "battery_change_kwh": -1,
    }
    return YearRules(
        feature_sets=feature_sets(_SUPPLY, "fuel_cell_kwh"),
        identities=(*_SPLITS, through_battery),
        given=(
            "pv_kwh",
            "fuel_cell_kwh",
            "fuel_cell_heat_kwh",
            "household_kwh",
            "hot_water_kwh",
            "internal_gains_kwh",
            "solar_gains_kwh",
        ),
        primary=(*_SUPPLY, "space_heating_kwh", "grid_export_kwh", "electric_loss_kwh"),
        proportional={
            "import_cost_eur": "grid_import_kwh",
            "export_revenue_eur": "grid_export_kwh",
            "boiler_gas_kwh": "boiler_heat_kwh",
        },
    )


def build_accounts(scenario: Scenario) -> Accounts:
    emissions = scenario.emissions
    by_boiler = {"boiler_heat_kwh": 1, "boiler_gas_kwh": 1 / _typical_efficiency(scenario)}
    return Accounts(
        ledger=Ledger.flat_names(),
        balances=_BALANCES,
        sums={
            "gas_kwh": {"boiler_gas_kwh": 1, "fuel_cell_gas_kwh": 1},
            "heat_pump_electricity_kwh": {},
            "cost_eur": {
                "gas_kwh": scenario.prices.gas_eur_kwh,
                "import_cost_eur": 1,
                "export_revenue_eur": -1,
            },
            "co2_kg": {
                "gas_kwh": emissions.gas_g_kwh / KILO,
                "grid_import_kwh": emissions.import_g_kwh / KILO,
                "grid_export_kwh": -emissions.export_g_kwh / KILO,
            },
        },
        refill={"tank": by_boiler, "building": by_boiler | {"space_heating_kwh": 1}},
    )


def _typical_efficiency(scenario: Scenario) -> float:
    return scenario.boiler.efficiency + scenario.boiler.condensing_gain / 2


def fractions(totals: Figures) -> dict[str, float]:
    """Return the thesis' key figures, from the columns of its annual tables alone."""
    kwh = {name.removesuffix("_kwh"): value for name, value in totals.items()}
    heat, load = kwh["hot_water"] + kwh["space_heating"], kwh["household"]
    generated = kwh["pv"] + kwh["fuel_cell"]
    pv_to_load = kwh["pv_to_load"] + kwh["battery_out"]
    fuel_cell_to_heat = kwh["power_to_heat"] - kwh["power_to_heat_pv"]
    own_use = load - kwh["grid_import"] + kwh["power_to_heat"]
    produced = kwh["solar_thermal"] + kwh["boiler_heat"] + kwh["fuel_cell_heat"] + generated
    return {
        "solar_fraction": share(kwh["solar_thermal"], heat),
        "boiler_fraction": share(kwh["boiler_heat"], heat),
        "power_to_heat_fraction": share(kwh["power_to_heat"], heat),
        "fuel_cell_heat_fraction": share(kwh["fuel_cell_heat"], heat),
        "thermal_supply_fraction": share(sum(totals[name] for name in _HEAT_SOURCES), heat),
        "fuel_cell_supply_fraction": share(kwh["fuel_cell_to_load"], load),
        "pv_supply_fraction": share(pv_to_load, load),
        "fuel_cell_self_consumption_fraction": share(
            kwh["fuel_cell_to_load"] + fuel_cell_to_heat, kwh["fuel_cell"]
        ),
        "pv_self_consumption_fraction": share(pv_to_load + kwh["power_to_heat_pv"], kwh["pv"]),
        "electricity_self_consumption_fraction": share(own_use, generated),
        "system_supply_fraction": 1 - share(kwh["grid_import"], heat + load),
        "system_self_consumption_fraction": 1 - share(kwh["grid_export"], produced),
    }


def key_figures(scenario: Scenario, totals: Figures) -> Figures:
    """Add to the fractions what the same demand would emit with only a boiler and the grid."""
    heat_kwh = totals["hot_water_kwh"] + totals["space_heating_kwh"]
    gas_g = heat_kwh / _typical_efficiency(scenario) * scenario.emissions.gas_g_kwh
    grid_g = totals["household_kwh"] * scenario.emissions.import_g_kwh
    return fractions(totals) | {"boiler_and_grid_co2_kg": (gas_g + grid_g) / KILO}
