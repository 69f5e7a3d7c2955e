"""The AC bus of a heat-pump system. PV serves the household, the heat pumps, then the battery."""

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import battery
from whitebox_mpc.plant.records import Record
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import KWH_PER_J


class Grid(Record):
    step_s: float
    inverter_w: float
    inverter_efficiency: float
    most_export_w: float
    own_use_eur_kwh: float
    battery_eur_kwh: float
    battery: battery.Battery


class Now(Record):
    household_w: float
    import_eur_kwh: float
    export_eur_kwh: float


class Ledger(Record):
    pv_kwh: float
    household_kwh: float
    #: Used at once, by the household and the heat pumps; and the heat pumps' part of that.
    pv_to_load_kwh: float
    pv_to_heat_pump_kwh: float
    battery_in_kwh: float
    battery_out_kwh: float
    grid_import_kwh: float
    grid_export_kwh: float
    curtailed_kwh: float
    electric_loss_kwh: float
    import_cost_eur: float
    export_revenue_eur: float
    #: Their import, and their share of own electricity at what it costs and would have earned.
    heat_pump_cost_eur: float


def build(scenario: Scenario, peak_w: float) -> Grid:
    step_s, settings = scenario.simulation.step_s, scenario.grid
    return Grid(
        step_s=step_s,
        inverter_w=scenario.pv.inverter_w,
        inverter_efficiency=scenario.pv.inverter_efficiency,
        most_export_w=min(settings.feed_in_limit * peak_w, scenario.pv.inverter_w)
        if settings.feed_in_limit < 1
        else scenario.pv.inverter_w,
        own_use_eur_kwh=settings.own_use_eur_kwh,
        battery_eur_kwh=settings.own_use_eur_kwh * settings.battery_price_factor,
        battery=battery.build(scenario.battery, step_s),
    )


@kernel
def surplus_w(p: Grid, now: Now, pv_dc_w: float) -> float:
    """Return the PV power that the household leaves; negative if it lacks some."""
    return min(pv_dc_w * p.inverter_efficiency, p.inverter_w) - now.household_w


@kernel
def dispatch(
    p: Grid,
    state: battery.State,
    now: Now,
    pv_dc_w: float,
    heat_pumps_j: float,
    may_charge: float,
    may_discharge: float,
    ledger: Ledger,
) -> None:
    household_j, pv_dc_j = now.household_w * p.step_s, pv_dc_w * p.step_s
    pv_j = min(pv_dc_j * p.inverter_efficiency, p.inverter_w * p.step_s)
    to_household_j = min(pv_j, household_j)
    to_heat_pumps_j = min(pv_j - to_household_j, heat_pumps_j)
    spare_j = pv_j - to_household_j - to_heat_pumps_j
    open_j = (household_j - to_household_j) + (heat_pumps_j - to_heat_pumps_j)
    in_j = battery.charge(p.battery, state, spare_j * may_charge)
    out_j = battery.discharge(p.battery, state, open_j * may_discharge)
    import_j = open_j - out_j
    export_j = min(spare_j - in_j, p.most_export_w * p.step_s)
    loss_j = pv_dc_j - pv_j + in_j * (1 - p.battery.charge_efficiency)

    ledger.pv_kwh += pv_dc_j * KWH_PER_J
    ledger.household_kwh += household_j * KWH_PER_J
    ledger.pv_to_load_kwh += (to_household_j + to_heat_pumps_j) * KWH_PER_J
    ledger.pv_to_heat_pump_kwh += to_heat_pumps_j * KWH_PER_J
    ledger.battery_in_kwh += in_j * KWH_PER_J
    ledger.battery_out_kwh += out_j * KWH_PER_J
    ledger.grid_import_kwh += import_j * KWH_PER_J
    ledger.grid_export_kwh += export_j * KWH_PER_J
    ledger.curtailed_kwh += (spare_j - in_j - export_j) * KWH_PER_J
    ledger.electric_loss_kwh += loss_j * KWH_PER_J
    ledger.import_cost_eur += import_j * KWH_PER_J * now.import_eur_kwh
    ledger.export_revenue_eur += export_j * KWH_PER_J * now.export_eur_kwh

    bought_j = min(import_j, heat_pumps_j - to_heat_pumps_j)
    stored_j = heat_pumps_j - to_heat_pumps_j - bought_j
    ledger.heat_pump_cost_eur += KWH_PER_J * (
        bought_j * now.import_eur_kwh
        + to_heat_pumps_j * (now.export_eur_kwh + p.own_use_eur_kwh)
        + stored_j * (now.export_eur_kwh / p.battery.charge_efficiency + p.battery_eur_kwh)
    )
