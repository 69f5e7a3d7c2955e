"""The named objectives, as weights on terms. The thesis' (9 x)² is the term x² weighted by 9²."""

_PENALTIES = {"room_shortfall_k2h": 30, "hot_water_shortfall_kh": 1000, "grid_import_kwh": 1000}
_JC = _PENALTIES | {
    "boiler_share": 500,
    "power_to_heat_pv_share": 700,
    "power_to_heat_fuel_cell_share": 1200,
    "import_share": 1000,
    "export_share": 2000,
    "solar_heat_share_squared": -(9**2),
    "pv_supply_share_squared": -(15**2),
    "fuel_cell_supply_share_squared": -(7**2),
    "self_consumption_share_squared": -(15**2),
    "battery_supply_share_squared": -(40**2),
}

WEIGHTS: dict[str, dict[str, float]] = {
    "ja": {**_PENALTIES, "auxiliary_share": 1500, "export_share": 2000},
    "jb": {
        **_PENALTIES,
        "boiler_share": 500,
        "power_to_heat_share": 700,
        "import_share_squared": 1000**2,
        "export_share": 2000,
        "local_heat_share_squared": -(9**2),
        "own_supply_share_squared": -(15**2),
        "self_consumption_share_squared": -(15**2),
    },
    "jc": {**_JC},
    "jd": {**_JC},
    "je": {
        **_JC,
        "room_shortfall_k2h": 0,
        "room_shortfall_strict_k2h": 30,
        "boiler_share": 400,
        "power_to_heat_fuel_cell_share": 2000,
        "winter_export_share": 2000,  # on top of export_share
        "boiler_squared_kw2h": 1,
    },
    # The comfort weights are assumed: high enough that no saving pays for discomfort.
    "cost": {"cost_eur": 1, "discomfort_kh": 10, "unmet_hot_water_kwh": 5},
    "co2": {"co2_kg": 1, "discomfort_kh": 20, "unmet_hot_water_kwh": 10},
}

OF_EVERY_SYSTEM = ("cost", "co2")
#: A named objective does without these where the plant does not book them.
WHERE_BOOKED = ("discomfort_kh", "unmet_hot_water_kwh")

#: Changes that the thesis makes for one building preset.
BY_BUILDING: dict[tuple[str, str], dict[str, float]] = {
    ("je", "wschvo95"): {
        "room_shortfall_strict_k2h": 120,
        "power_to_heat_fuel_cell_share": 3200,
        "boiler_squared_kw2h": 0.1,
    },
}

#: Channels that an objective leaves to the local controller.
LEFT_OUT = {"jd": ("battery_discharge",), "je": ("battery_discharge",)}
