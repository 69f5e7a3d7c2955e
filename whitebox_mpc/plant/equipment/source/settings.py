"""What describes any source of heat."""

from whitebox_mpc.plant.interface import PartSettings, number, option


class SourceSettings(PartSettings):
    tank: str | None = option(None, "The tank that it heats; by default the first")
    emitter: str | None = option(None, "Or the emitter that it feeds with no buffer")
    makes_hot_water: bool | None = option(
        None,
        "By default the first heat pump or boiler does, the next while that one is cut, and all "
        "sources of a combi tank",
    )
    priority: int | None = number(
        None, 1, 99, "Lower goes first; by default heat pumps 1, boilers 2 and heaters 3"
    )
    delay_min: float = number(
        30.0, 0, 1440, "As a back-up, it joins this long after the source before it (assumed)"
    )
    bivalence_c: float | None = number(
        None,
        -50,
        50,
        "As a back-up for the rooms, it waits for outdoor air below this; by default "
        "for the sources before it to fall short of the heat load",
    )
