"""What flows into and out of one step of the solar-CHP plant."""

from whitebox_mpc.plant.components import building
from whitebox_mpc.plant.records import Record


class Outlook(Record):
    """What the predictive controller expects of the next hours."""

    hot_water_due_kg: float
    heating_due_kg: float
    #: Solar heat less all heat demand.
    solar_surplus_kwh: float


class Now(Record):
    """One interval of the boundary."""

    outside: building.Outside
    collector_sun_w_m2: float
    pv_dc_w: float
    household_w: float
    hot_water_w: float
    internal_gains_w: float
    cold_water_c: float
    room_set_point_c: float
    import_eur_kwh: float
    export_eur_kwh: float
    winter: float
    outlook: Outlook


class Command(Record):
    boiler: float
    power_to_heat: float
    battery_charge: float
    battery_discharge: float
    fuel_cell_w: float
    #: Which boiler controller runs; see `boiler_control.CONTROLLERS`.
    controller: float
    #: Whether the boiler overrides its cap when hot water or rooms are at risk.
    safeguard: float


class Ledger(Record):
    hot_water_kwh: float
    space_heating_kwh: float
    solar_thermal_kwh: float
    boiler_heat_kwh: float
    power_to_heat_kwh: float
    pv_kwh: float
    household_kwh: float
    grid_export_kwh: float
    grid_import_kwh: float
    fuel_cell_kwh: float
    fuel_cell_heat_kwh: float
    battery_out_kwh: float
    pv_to_load_kwh: float
    fuel_cell_to_load_kwh: float
    power_to_heat_pv_kwh: float
    power_to_heat_fuel_cell_kwh: float
    grid_export_pv_kwh: float
    grid_export_fuel_cell_kwh: float
    battery_in_kwh: float
    electric_loss_kwh: float
    winter_export_kwh: float
    import_cost_eur: float
    export_revenue_eur: float
    boiler_gas_kwh: float
    fuel_cell_gas_kwh: float
    boiler_squared_kw2h: float
    tank_loss_kwh: float
    internal_gains_kwh: float
    solar_gains_kwh: float
    building_loss_kwh: float
    unmet_hot_water_kwh: float
    discomfort_kh: float
    #: The thesis' penalties: the whole shortfall, while it exceeds 1 K, 0.5 K and 2 K.
    room_shortfall_k2h: float
    room_shortfall_strict_k2h: float
    hot_water_shortfall_kh: float
