"""A heat-pump plant's books: balances, sums, key figures and the rules of extrapolation."""

from dataclasses import dataclass

from whitebox_mpc.plant.accounts import Accounts, Balance, share
from whitebox_mpc.plant.system import Figures, YearRules, feature_sets
from whitebox_mpc.plant.systems.heat_pump_base.annuity import annuity_eur
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import DAY_S, HOUR_S, KILO

#: Stored heat is refilled at this COP (assumed).
TYPICAL_COP = 4.0
#: Less is the rounding error of a running ledger.
NOTHING_KWH = 1e-6
_LOSSES = ("tank_loss_kwh", "hot_water_tank_loss_kwh")
_SUPPLY = ("heat_pump_electricity_kwh", "grid_import_kwh", "pv_to_heat_pump_kwh")


@dataclass(frozen=True)
class Parts:
    """The ledger columns in which systems differ."""

    drives: tuple[str, ...] = ("heat_pump_drive_kwh",)
    into_tanks: tuple[str, ...] = ("heat_pump_heat_kwh",)
    out_of_tanks: tuple[str, ...] = ()
    #: What the rooms gain besides heating, occupants and sun; and lose besides to the outside.
    into_rooms: tuple[str, ...] = _LOSSES
    out_of_rooms: tuple[str, ...] = ()
    #: The first inflow of each is what refills it.
    sources: tuple[Balance, ...] = ()


def build_accounts(
    scenario: Scenario, ledger: tuple[str, ...], parts: Parts, import_eur_kwh: float
) -> Accounts:
    grid, emissions = scenario.grid, scenario.emissions
    heat_uses = ("space_heating_kwh", "hot_water_kwh", *_LOSSES, *parts.out_of_tanks)
    gains = ("space_heating_kwh", "internal_gains_kwh", "solar_gains_kwh", *parts.into_rooms)
    spent = ("household_kwh", "grid_export_kwh", "curtailed_kwh", "electric_loss_kwh")
    from_source = ("heat_pump_source_kwh", *(source.inflows[0] for source in parts.sources))
    from_grid = {
        "heat_pump_heat_kwh": 1,
        **dict.fromkeys(from_source, 1 - 1 / TYPICAL_COP),
        **dict.fromkeys(("heat_pump_drive_kwh", "grid_import_kwh"), 1 / TYPICAL_COP),
        **dict.fromkeys(("import_cost_eur", "heat_pump_cost_eur"), import_eur_kwh / TYPICAL_COP),
    }
    return Accounts(
        ledger=ledger,
        balances=(
            Balance("tank", parts.into_tanks, heat_uses),
            Balance("building", gains, ("building_loss_kwh", *parts.out_of_rooms)),
            Balance("battery", ("pv_kwh", "grid_import_kwh"), (*spent, *parts.drives)),
            *parts.sources,
        ),
        sums={
            "gas_kwh": {},
            "heat_pump_electricity_kwh": dict.fromkeys(parts.drives, 1),
            "own_use_cost_eur": {
                "pv_to_load_kwh": grid.own_use_eur_kwh,
                "battery_out_kwh": grid.own_use_eur_kwh * grid.battery_price_factor,
            },
            "cost_eur": {"import_cost_eur": 1, "own_use_cost_eur": 1, "export_revenue_eur": -1},
            "co2_kg": {
                "grid_import_kwh": emissions.import_g_kwh / KILO,
                "grid_export_kwh": -emissions.export_g_kwh / KILO,
            },
        },
        refill={"tank": from_grid, "building": from_grid | {"space_heating_kwh": 1}},
    )


def build_year_rules(scenario: Scenario, accounts: Accounts, parts: Parts) -> YearRules:
    supply = ("pv_to_load_kwh", "battery_out_kwh", "grid_import_kwh")
    loads = dict.fromkeys(supply, 1.0) | dict.fromkeys(("household_kwh", *parts.drives), -1.0)
    through_battery = {
        "battery_in_kwh": scenario.battery.charge_efficiency,
        "battery_out_kwh": -1,
        "battery_change_kwh": -1,
    }
    others = [b.identity for b in accounts.balances if b.store not in accounts.refill]
    units = [name.removesuffix("heat_kwh") for name in parts.into_tanks]
    first_law = {"drive_kwh": 1.0, "source_kwh": 1.0, "heat_kwh": -1.0, "lost_kwh": -1.0}
    others += [{unit + name: sign for name, sign in first_law.items()} for unit in units]
    alone = not (scenario.household.annual_kwh or scenario.household.file)
    return YearRules(
        feature_sets=feature_sets(_SUPPLY, "grid_export_kwh"),
        identities=(loads, through_battery, *others),
        given=("pv_kwh", "household_kwh", "hot_water_kwh", "internal_gains_kwh", "solar_gains_kwh"),
        primary=("space_heating_kwh", "heat_pump_heat_kwh", *parts.drives, "grid_export_kwh"),
        proportional={
            "import_cost_eur": "grid_import_kwh",
            "export_revenue_eur": "grid_export_kwh",
            "pv_to_heat_pump_kwh": "pv_to_load_kwh",
            **({"heat_pump_cost_eur": "grid_import_kwh"} if alone else {}),
        },
    )


def doubts(totals: Figures) -> list[str]:
    starved_h = totals["heat_pump_starved_h"]
    note = (
        f"The source was too cold for a heat pump for {starved_h:.0f} h, and the result then "
        "depends on simulation.step_s. Enlarge the source, or lower min_source_c."
    )
    return [note] if starved_h >= 1 else []


def performance(totals: Figures) -> dict[str, float]:
    """Return the cover factors and the performance factors of any period."""
    kwh = {name.removesuffix("_kwh"): value for name, value in totals.items()}
    used = kwh["pv_to_load"] + kwh["battery_in"]
    heat, electricity = kwh["space_heating"] + kwh["hot_water"], kwh["heat_pump_electricity"]
    return {
        "supply_cover_fraction": share(used, used + kwh["grid_export"] + kwh["curtailed"]),
        "load_cover_fraction": share(
            kwh["pv_to_load"] + kwh["battery_out"], kwh["household"] + electricity
        ),
        "heat_pump_spf": share(kwh["heat_pump_heat"], kwh["heat_pump_drive"]),
        "system_spf": share(heat, electricity),
    } | (
        {"heat_over_import": heat / kwh["grid_import"]} if kwh["grid_import"] > NOTHING_KWH else {}
    )


def key_figures(scenario: Scenario, peak_w: float, totals: Figures) -> Figures:
    """The annuity needs whole years."""
    figures, simulation = performance(totals), scenario.simulation
    days = simulation.days or simulation.days_in_year
    figures["above_schedule_k"] = totals["above_schedule_kh"] / (days * DAY_S / HOUR_S)
    years, rest = divmod(days, simulation.days_in_year)
    if not rest:
        figures["annuity_eur"] = annuity_eur(
            scenario.annuity,
            peak_w / KILO,
            scenario.battery.capacity_kwh * scenario.battery.enabled,
            (totals["import_cost_eur"] + totals["own_use_cost_eur"]) / years,
            totals["export_revenue_eur"] / years,
        )
    return figures
