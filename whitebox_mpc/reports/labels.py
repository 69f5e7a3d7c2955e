"""The label, unit and colour of each column. A new system adds its columns here.

A report shows those of the listed columns that a result has, and spells out the others' names.
"""

from collections.abc import Container, Iterable
from typing import NamedTuple

# Okabe and Ito's and Paul Tol's colours, which stay apart under colour blindness.
YELLOW, ORANGE, RED, PINK = "#eccb3c", "#e69f00", "#d55e00", "#cc79a7"
SKY, BLUE, GREEN, INDIGO = "#56b4e9", "#0072b2", "#009e73", "#332288"
MINT, SILVER, GREY, SLATE, INK = "#9ad9c5", "#c3c8ce", "#707780", "#565c64", "#22272e"
WINE, SAND = "#882255", "#b9a66b"
REFERENCE_COLOUR, STRATEGY_COLOUR = GREY, BLUE
CONTROL_COLOURS = (REFERENCE_COLOUR, STRATEGY_COLOUR)


class Column(NamedTuple):
    label: str
    unit: str
    colour: str = GREY


class Balance(NamedTuple):
    """Columns in the order in which they are stacked, outwards from zero."""

    title: str
    supply: tuple[str, ...]
    use: tuple[str, ...]


COLUMNS = {
    "gas_kwh": Column("Gas", "kWh"),
    "co2_kg": Column("CO₂", "kg"),
    "cost_eur": Column("Cost", "EUR"),
    "discomfort_kh": Column("Discomfort", "K h"),
    "unmet_hot_water_kwh": Column("Unmet hot water", "kWh"),
    "stored_change_kwh": Column("Stored energy change", "kWh"),
    "boiler_and_grid_co2_kg": Column("CO₂ with only boiler and grid", "kg", SILVER),
    "solar_thermal_kwh": Column("Solar heat", "kWh", YELLOW),
    "boiler_heat_kwh": Column("Boiler heat", "kWh", RED),
    "power_to_heat_kwh": Column("Power-to-heat", "kWh", PINK),
    "fuel_cell_heat_kwh": Column("Fuel-cell heat", "kWh", INDIGO),
    "hot_water_kwh": Column("Hot water", "kWh", SKY),
    "space_heating_kwh": Column("Space heating", "kWh", GREEN),
    "tank_loss_kwh": Column("Tank loss", "kWh", SILVER),
    "pv_kwh": Column("PV electricity", "kWh", YELLOW),
    "fuel_cell_kwh": Column("Fuel-cell electricity", "kWh", INDIGO),
    "battery_out_kwh": Column("Battery discharge", "kWh", GREEN),
    "battery_in_kwh": Column("Battery charge", "kWh", MINT),
    "grid_import_kwh": Column("Grid import", "kWh", RED),
    "grid_export_kwh": Column("Grid export", "kWh", BLUE),
    "household_kwh": Column("Household", "kWh", SLATE),
    "heat_pump_electricity_kwh": Column("Heat-pump electricity", "kWh", ORANGE),
    "heat_pump_drive_kwh": Column("Heat-pump drive", "kWh", ORANGE),
    "heat_pump_heat_kwh": Column("Heat-pump heat", "kWh", ORANGE),
    "heat_pump_source_kwh": Column("Heat drawn by heat pumps", "kWh", ORANGE),
    "heat_pump_defrost_kwh": Column("Heat for defrosting", "kWh"),
    "heat_pump_cost_eur": Column("Heat-pump cost", "EUR"),
    "heat_pump_starts": Column("Heat-pump starts", ""),
    "heat_pump_lost_kwh": Column("Heat-pump standby and start loss", "kWh"),
    "heat_pump_starved_h": Column("Source too cold", "h"),
    "heat_pump_run_h": Column("Heat-pump run time", "h"),
    "heat_pump_spf": Column("Heat-pump SPF", ""),
    "system_spf": Column("System SPF", ""),
    "heat_over_import": Column("Heat over import", ""),
    "pumps_kwh": Column("PV/T and cooling pumps", "kWh", PINK),
    "pvt_heat_kwh": Column("PV/T heat", "kWh", YELLOW),
    "earth_tubes_kwh": Column("Heat from earth tubes", "kWh", GREEN),
    "ice_ground_kwh": Column("Ground to ice store", "kWh", WINE),
    "cooling_kwh": Column("Passive cooling", "kWh", BLUE),
    "ice_change_kwh": Column("Ice store change", "kWh", SKY),
    "ice_fraction": Column("Ice fraction", "%"),
    "ice_store_c": Column("Ice store temperature", "°C"),
    "pvt_c": Column("PV/T temperature", "°C"),
    "earth_tubes_c": Column("Soil at the earth tubes", "°C"),
    "second_room_c": Column("Room of the second house", "°C"),
    "second_emitter_c": Column("Emitter of the second house", "°C"),
    "pumps_w": Column("PV/T and cooling pumps", "W"),
    "command_first": Column("First heat pump: 0 off, 1 buffer, 2 hot water", ""),
    "command_second": Column("Second heat pump: 0 off, 1 on", ""),
    "command_first_supply_c": Column("Supply of the first heat pump", "°C"),
    "command_second_supply_c": Column("Supply of the second heat pump", "°C"),
    "command_buffer_set_c": Column("Commanded buffer set point", "°C"),
    "command_hot_water_boost": Column("Hot-water boost: 0 off, 1 on", ""),
    "booster_drive_kwh": Column("Booster drive", "kWh", WINE),
    "booster_heat_kwh": Column("Booster heat", "kWh", WINE),
    "booster_source_kwh": Column("Buffer to boosters", "kWh", PINK),
    "booster_run_h": Column("Booster run time", "h"),
    "hot_water_tank_loss_kwh": Column("Hot-water tank loss", "kWh", GREY),
    "pv_to_heat_pump_kwh": Column("PV to heat pumps", "kWh"),
    "curtailed_kwh": Column("Curtailed PV", "kWh", SAND),
    "own_use_cost_eur": Column("Cost of own PV use", "EUR"),
    "annuity_eur": Column("Annuity", "EUR/a"),
    "supply_cover_fraction": Column("Supply cover", "%"),
    "load_cover_fraction": Column("Load cover", "%"),
    "above_schedule_kh": Column("Room over schedule", "K h"),
    "above_schedule_k": Column("Mean room over schedule", "K"),
    "reserve_used_kh": Column("Comfort reserve used", "K h"),
    "too_warm_kh": Column("Too warm", "K h"),
    "overheating_h": Column("Overheating", "h"),
    "buffer_set_c": Column("Buffer set point", "°C"),
    "modulation": Column("Heat-pump modulation", "%"),
    "boiler_squared_kw2h": Column("Boiler power squared", "kW² h"),
    "room_set_point_c": Column("Occupants' set point", "°C", RED),
    "room_c": Column("Room", "°C"),
    "battery_soc": Column("Battery state of charge", "%"),
    "ghi_w_m2": Column("Mean irradiance", "W/m²"),
    "temp_air_c": Column("Mean air temperature", "°C"),
}
BALANCES = (
    Balance(
        "Heat",
        (
            "fuel_cell_heat_kwh",
            "power_to_heat_kwh",
            "solar_thermal_kwh",
            "boiler_heat_kwh",
            "heat_pump_heat_kwh",
            "booster_heat_kwh",
        ),
        (
            "tank_loss_kwh",
            "hot_water_tank_loss_kwh",
            "space_heating_kwh",
            "hot_water_kwh",
            "booster_source_kwh",
        ),
    ),
    Balance(
        "Electricity",
        ("fuel_cell_kwh", "pv_kwh", "battery_out_kwh", "grid_import_kwh"),
        (
            "household_kwh",
            "heat_pump_electricity_kwh",
            "power_to_heat_kwh",
            "battery_in_kwh",
            "grid_export_kwh",
            "curtailed_kwh",
        ),
    ),
)
SOURCES = Balance(
    "Sources",
    ("pvt_heat_kwh", "cooling_kwh", "earth_tubes_kwh", "ice_ground_kwh"),
    ("heat_pump_source_kwh", "ice_change_kwh"),
)
#: The parts of `heat_pump_electricity_kwh`.
DRIVES = ("heat_pump_drive_kwh", "booster_drive_kwh", "pumps_kwh")
ICE = ("ice_fraction", "ice_store_c")

#: The headline: what a control is judged by, what a saving may hide, and how it came about.
OUTCOMES = ("gas_kwh", "co2_kg", "cost_eur", "heat_pump_cost_eur")
ANNUITY = "annuity_eur"
#: A ledger sums the room's excess over the schedule; a report shows its mean.
WARMTH_SUM, WARMTH = "above_schedule_kh", "above_schedule_k"
COMFORT = ("discomfort_kh", WARMTH, "too_warm_kh", "overheating_h", "unmet_hot_water_kwh")
STORED = "stored_change_kwh"
HEAT_OVER_IMPORT = "heat_over_import"
#: The cover factors, and their other names.
COVERS = {"supply_cover_fraction": "self-consumption", "load_cover_fraction": "self-sufficiency"}
PERFORMANCE = (
    HEAT_OVER_IMPORT,
    *COVERS,
    "heat_pump_spf",
    "system_spf",
    "heat_pump_starts",
    "booster_starts",
    "curtailed_kwh",
)
GRID = ("grid_import_kwh", "grid_export_kwh")
FLOWS = (
    "boiler_heat_kwh",
    "solar_thermal_kwh",
    "power_to_heat_kwh",
    "heat_pump_heat_kwh",
    "booster_heat_kwh",
    "pvt_heat_kwh",
    "heat_pump_electricity_kwh",
    "pumps_kwh",
    "fuel_cell_kwh",
    "pv_kwh",
    "pv_to_heat_pump_kwh",
    "battery_out_kwh",
    "space_heating_kwh",
    "hot_water_kwh",
    "cooling_kwh",
)
LOWER_IS_BETTER = {*OUTCOMES, ANNUITY, *COMFORT, "grid_import_kwh"} - {WARMTH}
#: What is bought, less a credit for export.
NET_OF_EXPORT = ("cost_eur", "co2_kg", ANNUITY)

#: What a reader needs to know about a figure, wherever it is shown.
NOTES = {
    "heat_pump_cost_eur": "Heat-pump cost is their import, and their own PV at what it costs and "
    "would have earned.",
    ANNUITY: "The annuity (VDI 2067) adds the assumed investments and their upkeep.",
    "discomfort_kh": "Discomfort is kelvin-hours below the occupants' own schedule, less a "
    "tolerance, whatever set point a controller chose.",
    WARMTH: "A reference may aim above the comfort band's bottom (rooms.margin_k): a saving with "
    "a lower mean room over schedule is not one at equal comfort.",
    "too_warm_kh": "Too warm is kelvin-hours above the comfort band.",
    STORED: "A negative stored energy change was drawn from the stores or the building: it is "
    "borrowed, not saved.",
    HEAT_OVER_IMPORT: "Heat over import is space heating and hot water over all grid import, any "
    "household's included; without import it has no value.",
    "supply_cover_fraction": "Supply cover, or self-consumption, is the share of PV that is used "
    "on site.",
    "load_cover_fraction": "Load cover, or self-sufficiency, is the share of all electricity use "
    "that PV and battery meet.",
    "pumps_kwh": "The PV/T and cooling pumps are part of heat-pump electricity and cost.",
    "heat_pump_spf": "Heat-pump SPF is the main units' heat over their electricity.",
    "system_spf": "System SPF is space heating and hot water over all heat-pump electricity.",
    "booster_heat_kwh": "Boosters lift heat from the buffer, so their heat is partly the heat "
    "pumps' again. Heat-pump electricity and cost include them.",
    "thermal_supply_fraction": "Heat sources are shares of hot water and space heating; they also "
    "cover the tank's loss, so their sum may pass 100 %.",
    "system_supply_fraction": "Supply is the share of demand that a source covers, "
    "self-consumption the share of its output used in the house.",
}

#: Between a profile's name and a height, as in `tank_c_at_0.950`.
AT_HEIGHT = "_c_at_"
_UNITS = {
    "kwh": "kWh",
    "eur": "EUR",
    "kg": "kg",
    "kh": "K h",
    "k2h": "K² h",
    "fraction": "%",
    "h": "h",
    "c": "°C",
}
_SPELLINGS = {
    "pv": "PV",
    "power to heat": "power-to-heat",
    "self consumption": "self-consumption",
    "hot water tank": "hot-water tank",
    "spf": "SPF",
}


def column(name: str) -> Column:
    """Describe a column. One that is not listed is spelt out from its name."""
    if name in COLUMNS:
        return COLUMNS[name]
    if AT_HEIGHT in name:
        store, _, height = name.partition(AT_HEIGHT)
        return Column(f"{column(store).label} at height {height}", "°C")
    stem, _, suffix = name.rpartition("_")
    unit = _UNITS.get(suffix, "") if stem else ""
    words = f" {(stem if unit else name).replace('_', ' ')} "
    for plain, spelt in _SPELLINGS.items():
        words = words.replace(f" {plain} ", f" {spelt} ")
    words = words.strip()
    return Column(words[:1].upper() + words[1:], unit)


def balances(columns: Container[str]) -> list[Balance]:
    """Return the balances of a plant that books these columns."""
    heat, electricity = BALANCES
    if "pumps_kwh" in columns:  # the parts take the place of their sum
        at = electricity.use.index("heat_pump_electricity_kwh")
        use = (*electricity.use[:at], *DRIVES, *electricity.use[at + 1 :])
        electricity = electricity._replace(use=use)
    has_sources = any(name in columns for name in SOURCES.supply)
    return [heat, electricity, *[SOURCES] * has_sources]


def axis_label(name: str) -> str:
    label, unit, _ = column(name)
    return f"{label} ({unit})" if unit else label


def scale(name: str) -> int:
    """Return the factor from a stored value to its unit: fractions are shown in percent."""
    return 100 if column(name).unit == "%" else 1


def notes(names: Iterable[str]) -> list[str]:
    return [NOTES[name] for name in names if name in NOTES]
