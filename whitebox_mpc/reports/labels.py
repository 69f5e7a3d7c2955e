"""The label, unit and colour of each column. A new system adds its columns here."""

from typing import NamedTuple

# Okabe and Ito's and Paul Tol's colours, which stay apart under colour blindness.
YELLOW, ORANGE, RED, PINK = "#eccb3c", "#e69f00", "#d55e00", "#cc79a7"
SKY, BLUE, GREEN, INDIGO = "#56b4e9", "#0072b2", "#009e73", "#332288"
MINT, SILVER, GREY, SLATE, INK = "#9ad9c5", "#c3c8ce", "#707780", "#565c64", "#22272e"
REFERENCE_COLOUR, STRATEGY_COLOUR = GREY, BLUE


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
        ("fuel_cell_heat_kwh", "power_to_heat_kwh", "solar_thermal_kwh", "boiler_heat_kwh"),
        ("tank_loss_kwh", "space_heating_kwh", "hot_water_kwh"),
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
        ),
    ),
)

#: The headline: what a control is judged by, what a saving may hide, and how it came about.
OUTCOMES = ("gas_kwh", "co2_kg", "cost_eur")
COMFORT = ("discomfort_kh", "unmet_hot_water_kwh")
STORED = "stored_change_kwh"
GRID = ("grid_import_kwh", "grid_export_kwh")
FLOWS = (
    "boiler_heat_kwh",
    "solar_thermal_kwh",
    "power_to_heat_kwh",
    "heat_pump_electricity_kwh",
    "fuel_cell_kwh",
    "pv_kwh",
    "battery_out_kwh",
    "space_heating_kwh",
    "hot_water_kwh",
)
LOWER_IS_BETTER = (*OUTCOMES, *COMFORT, "grid_import_kwh")

_UNITS = {"kwh": "kWh", "eur": "EUR", "kg": "kg", "kh": "K h", "k2h": "K² h", "fraction": "%"}
_SPELLINGS = {
    "pv": "PV",
    "power to heat": "power-to-heat",
    "self consumption": "self-consumption",
}


def column(name: str) -> Column:
    """Describe a column. One that is not listed is spelt out from its name."""
    if name in COLUMNS:
        return COLUMNS[name]
    stem, _, suffix = name.rpartition("_")
    unit = _UNITS.get(suffix, "") if stem else ""
    words = f" {(stem if unit else name).replace('_', ' ')} "
    for plain, spelt in _SPELLINGS.items():
        words = words.replace(f" {plain} ", f" {spelt} ")
    words = words.strip()
    return Column(words[:1].upper() + words[1:], unit)


def axis_label(name: str) -> str:
    return f"{column(name).label} ({column(name).unit})"
