"""Electric dispatch: PV and battery behind one inverter, fuel cell and heaters on the AC side."""

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import battery
from whitebox_mpc.plant.records import Record
from whitebox_mpc.plant.systems.solar_chp.records import Command, Ledger, Now
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import KWH_PER_J


class Electrical(Record):
    step_s: float
    inverter_step_j: float
    inverter_efficiency: float
    #: With both sources to hand, PV covers this share of the load.
    pv_load_share: float
    battery: battery.Battery


def build(scenario: Scenario) -> Electrical:
    step_s = scenario.simulation.step_s
    return Electrical(
        step_s=step_s,
        inverter_step_j=scenario.pv.inverter_w * step_s,
        inverter_efficiency=scenario.pv.inverter_efficiency,
        pv_load_share=scenario.pv.load_share,
        battery=battery.build(scenario.battery, step_s),
    )


@kernel
def serve_load(
    p: Electrical,
    state: battery.State,
    now: Now,
    command: Command,
    fuel_cell_w: float,
    ledger: Ledger,
) -> tuple[float, float]:
    """Serve the household and charge the battery. Return the spare AC J of PV and fuel cell."""
    efficiency = p.inverter_efficiency
    load_j, pv_dc_j = now.household_w * p.step_s, now.pv_dc_w * p.step_s
    fuel_cell_j = fuel_cell_w * p.step_s

    pv_wanted_j = max(p.pv_load_share * load_j, load_j - fuel_cell_j)
    pv_to_load_j = min(pv_dc_j * efficiency, p.inverter_step_j, pv_wanted_j)
    open_load_j = load_j - pv_to_load_j
    fuel_cell_to_load_j = min(fuel_cell_j, open_load_j)
    open_load_j -= fuel_cell_to_load_j
    inverter_free_j = p.inverter_step_j - pv_to_load_j
    wanted_j = min(open_load_j, inverter_free_j) * command.battery_discharge
    wanted_dc_j = wanted_j / efficiency
    given_dc_j = battery.discharge(p.battery, state, wanted_dc_j)
    # Exactly the wanted amount when the battery gave it all, so that no rounding is imported.
    battery_out_j = wanted_j - (wanted_dc_j - given_dc_j) * efficiency if given_dc_j > 0 else 0.0
    import_j = open_load_j - battery_out_j

    spare_dc_j = max(pv_dc_j - pv_to_load_j / efficiency, 0.0)
    battery_in_j = battery.charge(p.battery, state, spare_dc_j * command.battery_charge)
    convertible_j = (spare_dc_j - battery_in_j) * efficiency
    pv_surplus_j = min(convertible_j, inverter_free_j - battery_out_j)

    inverter_loss_j = (pv_to_load_j + battery_out_j + convertible_j) * (1 / efficiency - 1)
    battery_loss_j = battery_in_j * (1 - p.battery.charge_efficiency)
    clipped_j = convertible_j - pv_surplus_j
    ledger.electric_loss_kwh += (inverter_loss_j + battery_loss_j + clipped_j) * KWH_PER_J
    ledger.household_kwh += load_j * KWH_PER_J
    ledger.pv_kwh += pv_dc_j * KWH_PER_J
    ledger.fuel_cell_kwh += fuel_cell_j * KWH_PER_J
    ledger.pv_to_load_kwh += pv_to_load_j * KWH_PER_J
    ledger.fuel_cell_to_load_kwh += fuel_cell_to_load_j * KWH_PER_J
    ledger.battery_out_kwh += battery_out_j * KWH_PER_J
    ledger.battery_in_kwh += battery_in_j * KWH_PER_J
    ledger.grid_import_kwh += import_j * KWH_PER_J
    ledger.import_cost_eur += import_j * KWH_PER_J * now.import_eur_kwh
    return pv_surplus_j, fuel_cell_j - fuel_cell_to_load_j


@kernel
def book_surplus(
    pv_j: float, fuel_cell_j: float, heated_j: float, now: Now, ledger: Ledger
) -> None:
    """Export what the heaters left. Both sources share in each use by their surplus."""
    surplus_j = pv_j + fuel_cell_j
    if surplus_j <= 0:
        return
    pv_share = pv_j / surplus_j
    heated_kwh, export_kwh = heated_j * KWH_PER_J, (surplus_j - heated_j) * KWH_PER_J
    ledger.power_to_heat_kwh += heated_kwh
    ledger.power_to_heat_pv_kwh += heated_kwh * pv_share
    ledger.power_to_heat_fuel_cell_kwh += heated_kwh * (1 - pv_share)
    ledger.grid_export_kwh += export_kwh
    ledger.grid_export_pv_kwh += export_kwh * pv_share
    ledger.grid_export_fuel_cell_kwh += export_kwh * (1 - pv_share)
    ledger.winter_export_kwh += export_kwh * now.winter
    ledger.export_revenue_eur += export_kwh * now.export_eur_kwh
