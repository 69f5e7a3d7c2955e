"""What `init` must know of each system, beyond its settings in `scenario`."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from whitebox_mpc.scenario import Scenario, load_scenario

Answers = Mapping[str, Any]


class Offer(NamedTuple):
    about: str
    #: Peak power of its default PV module.
    module_kwp: float = 0.3
    goals: tuple[str, ...] = ("cost", "co2")
    #: Whether its heat pump draws on the air.
    uses_air: bool = False


OFFERS = {
    "solar-chp": Offer("a gas boiler", 0.295, ("cost", "co2", "self-consumption")),
    "air-source": Offer("an air-to-water heat pump", uses_air=True),
    "terraced": Offer("dwellings that share ground-source heat pumps"),
}
#: The useful space heat of the `terrace` preset.
TERRACE_KWH_M2 = 30


@cache
def usual(system: str) -> Scenario:
    return load_scenario(None, {"system": system})


def with_house(answers: Answers) -> Scenario:
    """Return the system's defaults for the house that was described."""
    building = {"preset": answers["house"]}
    if "heat_demand" in answers:
        building = {"floor_area_m2": answers["house"], "heat_demand_kwh_m2": answers["heat_demand"]}
    return load_scenario(None, {"system": answers["system"], "building": building})


def dwellings_ratio(answers: Answers) -> float:
    """Return the dwellings over the system's own number, which its default sizes are for."""
    count = usual(answers["system"]).terrace.dwellings
    return float(answers.get("dwellings", count) / count)


def heat_source_ratio(answers: Answers) -> float:
    """Shared heat pumps and boreholes grow with the dwellings or their space heat (assumed)."""
    if "dwellings" not in answers or "heat_demand" not in answers:
        return dwellings_ratio(answers)
    usual_kwh = usual(answers["system"]).building.floor_area_m2 * TERRACE_KWH_M2
    return float(
        max(dwellings_ratio(answers), answers["house"] * answers["heat_demand"] / usual_kwh)
    )
