"""What each system has: its controllers, and the settings that mean something to it."""

from typing import Literal, NamedTuple

SystemName = Literal["solar-chp", "air-source", "terraced", "pvt-ice", "external"]
RuleBased = Literal[
    "status-quo",
    "conventional",
    "predictive",
    "heating-curve",
    "heat-controlled",
    "pv-controlled",
    "rule-based",
]
Planning = Literal["mpc", "milp", "simple-predictive"]


class Kind(NamedTuple):
    rule_based: tuple[RuleBased, ...]
    planning: tuple[Planning, ...]
    #: Tables and keys that not every system has.
    own_settings: tuple[str, ...]


_BUILT_IN = ("building", "heating", "tank", "battery", "occupants.gains_w_m2", "control.safeguard")
_GAS = ("prices.gas_eur_kwh", "emissions.gas_g_kwh")
_MODULATING = ("buffer.proportional_band_k", "buffer.integral_time_h", "pv.both_sides")
_HEAT_PUMP = (
    *_BUILT_IN,
    "heat_pump",
    "buffer",
    "hot_water_tank",
    "rooms",
    "grid",
    "annuity",
    "control.command_mode",
)
KINDS: dict[str, Kind] = {
    "solar-chp": Kind(
        ("status-quo", "conventional", "predictive"),
        ("mpc",),
        (
            "collector",
            "boiler",
            "fuel_cell",
            "heaters",
            "control.predictive",
            "pv.load_share",
            "pv.both_sides",
            *_GAS,
            *_BUILT_IN,
        ),
    ),
    "air-source": Kind(
        ("heating-curve",), ("mpc",), (*_HEAT_PUMP, *_MODULATING, "heat_pump.defrost_loss")
    ),
    "terraced": Kind(
        ("heat-controlled", "pv-controlled"),
        ("mpc", "milp", "simple-predictive"),
        (
            *_HEAT_PUMP,
            "terrace",
            "booster",
            "boreholes",
            "control.milp",
            *_MODULATING,
            "rooms.surplus_raise_k",
            "rooms.most_raise_k",
        ),
    ),
    "pvt-ice": Kind(
        ("rule-based",),
        ("mpc", "milp"),
        (
            *_HEAT_PUMP,
            "second_house",
            "second_heat_pump",
            "pvt",
            "ice_store",
            "earth_tubes",
            "control.milp",
        ),
    ),
    "external": Kind(("rule-based",), ("mpc",), ("external", "pv.both_sides", *_GAS)),
}


def foreign_settings(system: str) -> list[str]:
    """Return the tables and keys that only other systems have."""
    others = {key for kind in KINDS.values() for key in kind.own_settings}
    return sorted(others - set(KINDS[system].own_settings))
