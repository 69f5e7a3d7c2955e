"""A heated zone of a building, and the account of its comfort."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar

import numpy as np

from whitebox_mpc.plant.equipment.zone import envelope
from whitebox_mpc.plant.equipment.zone import physics as building
from whitebox_mpc.plant.equipment.zone.settings import Building, ZoneSettings
from whitebox_mpc.plant.equipment.zone.surroundings import outside_series
from whitebox_mpc.plant.interface import (
    COLD_ROOMS, SAFEGUARD, SELF, ZONES, Boundary, Command, Conditions, Deck, Figures, Flow,
    InputError, Label, Nameplate, Part, Range, Reading, Record, Ref, Scenario, Stage, Stages, Step,
    System, Tunable, Value, View, World, kernel, loads, steps, timer, total,
)  # fmt: skip
from whitebox_mpc.units import DAY_S, HOUR_S, KWH_PER_J, Floats

#: A room this far below its usual aim lacks heat, and a back-up may join (assumed).
_LACKING_K = 0.25
_SENSOR_K, _RANGE = 0.1, Range((-30, 50), (5, 40))


class Parameters(Record):
    building: building.Parameters
    gains_factor: float
    radiant_gains_share: float
    tolerance_k: float
    reserve_k: float
    upper_c: float
    overheating_c: float
    margin_k: float
    night_raise_k: float
    preheat_h: float
    timer: timer.Parameters


class Inputs(Record):
    outside: building.Outside
    internal_gains_w: float
    room_set_point_c: float
    setback_k: float
    setback_left_h: float
    clock_h: float


class Ledger(Record):
    internal_gains_kwh: Annotated[
        float,
        Flow(
            "internal_gains_kwh",
            "Internal gains",
            source=World.HOUSEHOLD,
            sink=SELF,
            weight="given",
        ),
    ]
    solar_gains_kwh: Annotated[
        float, Flow("solar_gains_kwh", "Solar gains", source=World.SUN, sink=SELF, weight="given")
    ]
    loss_kwh: Annotated[
        float, Flow("building_loss_kwh", "Building loss", source=SELF, sink=World.AIR)
    ]
    discomfort_kh: Annotated[
        float,
        Flow(
            "discomfort_kh",
            "Discomfort",
            mean=True,
            note="Discomfort is kelvin-hours below the occupants' own schedule, less a tolerance, "
            "whatever set point a controller chose.",
        ),
    ]
    #: How far the room dipped into the reserve, just above discomfort.
    reserve_used_kh: Annotated[float, Flow("reserve_used_kh", "Comfort reserve used", mean=True)]
    too_warm_kh: Annotated[
        float,
        Flow(
            "too_warm_kh",
            "Too warm",
            mean=True,
            note="Too warm is kelvin-hours above the comfort band.",
        ),
    ]
    overheating_h: Annotated[float, Flow("overheating_h", "Overheating", mean=True)]
    above_schedule_kh: Annotated[float, Flow("above_schedule_kh", "Room over schedule", mean=True)]


@kernel
def rules_aim_c(p: Parameters, now: Inputs) -> float:
    is_preheating = now.setback_left_h <= p.preheat_h
    lift_k = now.setback_k if is_preheating else min(now.setback_k, p.night_raise_k)
    return now.room_set_point_c + p.margin_k + lift_k


@kernel
def is_at_risk(p: Parameters, now: Inputs, room_c: float) -> bool:
    """Tell whether the room has used half of the reserve above discomfort."""
    return room_c < now.room_set_point_c - p.tolerance_k + 0.5 * p.reserve_k


@kernel
def guarded_raise_k(
    p: Parameters, now: Inputs, room_c: float, raise_k: float, safeguard: float
) -> float:
    return max(raise_k, 0.0) if safeguard > 0 and is_at_risk(p, now, room_c) else raise_k


@kernel
def advance(
    p: Parameters,
    state: building.State,
    now: Inputs,
    emitted_w: float,
    emitted_radiant_w: float,
    equipment_j: float,
    ledger: Ledger,
) -> float:
    """Advance by one step. Return the room's mean temperature over it."""
    before_c, step_s = building.room_c(state), p.building.step_s
    internal_w = p.gains_factor * now.internal_gains_w
    gains_w = internal_w + equipment_j / step_s
    radiant_w = p.radiant_gains_share * gains_w + emitted_radiant_w
    sun_j, loss_j = building.advance(
        p.building, state, now.outside, gains_w + emitted_w - radiant_w, radiant_w
    )
    ledger.internal_gains_kwh += internal_w * step_s * KWH_PER_J
    ledger.solar_gains_kwh += sun_j * KWH_PER_J
    ledger.loss_kwh += loss_j * KWH_PER_J

    mean_c, step_h = 0.5 * (before_c + building.room_c(state)), step_s / HOUR_S
    short_k = now.room_set_point_c - p.tolerance_k - mean_c
    ledger.discomfort_kh += max(short_k, 0.0) * step_h
    ledger.reserve_used_kh += min(max(short_k + p.reserve_k, 0.0), p.reserve_k) * step_h
    ledger.too_warm_kh += max(mean_c - p.upper_c, 0.0) * step_h
    ledger.overheating_h += step_h if mean_c > p.overheating_c else 0.0
    ledger.above_schedule_kh += (mean_c - now.room_set_point_c) * step_h
    return mean_c


class Zone(Part[Building]):
    """A plan may raise or lower its set point, and the heating curves follow."""

    type_name, table, title = "zone", "building", "Zone"
    Settings, State, Inputs, Ledger = ZoneSettings, building.State, Inputs, Ledger
    balance, drivable = ZONES, ("room_set_point_c",)
    uncertain: Mapping[str, str] = {
        "air_c": "temperature",
        "sky_deficit_k": "sky",
        **dict.fromkeys(("wall_sun_w_m2", "roof_sun_w_m2", "window_sun_w"), "sun"),
        "internal_gains_w": "electricity",
    }
    uses: tuple[str, ...] = ("occupants.gains_w_m2", "rooms", "rooms.most_raise_k")
    labels: ClassVar[Mapping[str, Label]] = {
        "above_schedule_k": Label(
            "Mean room over schedule",
            "K",
            note="A reference may aim above the comfort band's bottom (rooms.margin_k): a saving "
            "with a lower mean room over schedule is not one at equal comfort.",
        )
    }

    #: In the step: the room at its start, its usual aim, and the raise of timer and plan.
    room_c: Ref
    usual_aim_c: Ref
    raise_k: Value
    aim_c: Value
    mean_room_c: Ref

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        #: Emitters and room heaters.
        self.heaters: list[Part[Any]] = []
        #: In the step: what they give off with its radiant share, and what other parts lose here.
        self.emitted_w: list[tuple[Value, Value]] = []
        self.gains_j: list[Value] = []

    @classmethod
    def from_table(cls, name: str, settings: Any, deck: Deck) -> Sequence[Part[Any]]:
        if name == cls.table and not settings.enabled:
            raise InputError(
                f"{name}.enabled: every plant has this zone. Describe your house in it."
            )
        return [cls(name, settings, deck)]

    def connect(self) -> None:
        if self.settings.heat_demand_kwh_m2 and self.name != self.table:
            self.refuse("give it by a preset or by its areas and U-values, not by its demand.")

    def check(self) -> None:
        if self.supervised:
            self.uses = tuple(key for key in self.uses if key != "rooms.most_raise_k")
        if not self.heaters and self.name == self.table and self.scenario.heating.enabled:
            self.refuse(
                'nothing heats it. Add a source such as type = "heat-pump", or a table with '
                f'type = "heater" and zone = "{self.name}".'
            )
        if not self.heaters:
            self.refuse(
                'this zone has no emitter that is fed. Add a table with type = "emitter" and '
                f'zone = "{self.name}", and a source such as type = "heat-pump"; or one with '
                f'type = "heater" and zone = "{self.name}".'
            )

    @cached_property
    def model(self) -> building.Parameters:
        return building.build(self.settings, self.step_s)

    @cached_property
    def steady_loss_w_k(self) -> float:
        return envelope.steady_loss_w_k(envelope.build_network(self.settings))

    def step_response_k_w(self, radiant_share: float) -> float:
        return building.step_response_k_w(self.model, radiant_share)

    def loss_w(self, boundary: Boundary) -> Floats:
        """Guess it from a forecast, as in a steady state at the set point."""
        return self.steady_loss_w_k * (boundary["room_set_point_c"] - boundary["air_c"])

    def gains_w(self, boundary: Boundary) -> Floats:
        names, factor = self.input_names, self.settings.gains_factor
        return factor * boundary[names["internal_gains_w"]] + boundary[names["window_sun_w"]]

    def parameters(self) -> Parameters:
        rooms = self.scenario.rooms
        return Parameters.of(
            rooms,
            building=self.model,
            timer=timer.Parameters.of(rooms.timer),
            gains_factor=self.settings.gains_factor,
            radiant_gains_share=self.scenario.occupants.radiant_share,
        )

    def initial_state(self) -> building.State:
        return building.State(masses_c=np.full(building.MASSES, self.scenario.occupants.day_c))

    def series(self, conditions: Conditions) -> Mapping[str, Floats]:
        """The household's electricity is that of all zones, and each dwelling has its occupants."""
        occupants, weather, homes = self.scenario.occupants, conditions.weather, self.deck.dwellings
        household_w = conditions.household_w / (homes * len(self.deck.all(Zone)))
        area_m2 = self.settings.floor_area_m2 / homes
        gains_w = loads.internal_gains_w(
            occupants, area_m2, household_w, weather.timeline, conditions.presence
        )
        setback_k, left_h = loads.setbacks(conditions.room_set_point_c, weather.timeline)
        return outside_series(self.settings, weather, self.scenario.site.albedo) | {
            "internal_gains_w": homes * gains_w,
            "room_set_point_c": conditions.room_set_point_c,
            "setback_k": setback_k,
            "setback_left_h": left_h,
            "clock_h": weather.timeline.clock_h,
        }

    def tunable(self) -> Sequence[Tunable]:
        """Like a plan, the rules may use the whole comfort band."""
        occupants, rooms = self.scenario.occupants, self.scenario.rooms
        setback_k = abs(occupants.day_c - occupants.night_c)
        margins_k = steps(-rooms.tolerance_k, max(rooms.margin_k, 1.5), 0.05)
        return [
            Tunable(
                "margin_k",
                "Room thermostat above the schedule",
                margins_k,
                "rooms",
                mends=COLD_ROOMS,
            ),
            Tunable("night_raise_k", "Less night setback", steps(0, setback_k, 0.25), "rooms"),
            Tunable("preheat_h", "Pre-heating", steps(0, 8 * bool(setback_k), 0.25), "rooms"),
            *timer.tunable("Heating", steps(0, rooms.most_raise_k, 0.25), "rooms"),
        ]

    def commands(self) -> Sequence[Command]:
        if self.supervised or self.dormant:
            return ()
        occupants, most_k = self.scenario.occupants, self.scenario.rooms.most_raise_k
        # From the night's set point, it must be able to warm the room ahead of the morning.
        bounds = (-most_k, max(most_k, abs(occupants.day_c - occupants.night_c)))
        label, block_s = "Raise of the room's set point", HOUR_S if most_k else 0
        return Command("room_raise_k", label, block_s=block_s, bounds=bounds), SAFEGUARD

    @property
    def lacking_below_c(self) -> Ref:
        return self.usual_aim_c - _LACKING_K

    @property
    def lacks_heat(self) -> Ref:
        return self.room_c < self.lacking_below_c

    def is_at_risk(self, step: Step) -> Ref:
        return step.call(is_at_risk, self.p, self.now, step.call(building.room_c, self.state))

    def wire(self, step: Step) -> Stages:
        yield Stage.SENSE
        self.room_c = step.call(building.room_c, self.state)
        scheduled_c = step.call(rules_aim_c, self.p, self.now)
        self.usual_aim_c = step.let(
            step.or_else(self.measured.get("room_set_point_c"), scheduled_c)
        )
        self.raise_k = step.call(timer.raise_k, self.p.timer, self.now.clock_h)
        if not self.supervised:
            wanted_k, safeguard = self.command.room_raise_k, self.command.safeguard
            self.raise_k = step.call(
                guarded_raise_k, self.p, self.now, self.room_c, self.raise_k + wanted_k, safeguard
            )
        self.aim_c = self.usual_aim_c + self.raise_k
        yield Stage.BOOK
        self.mean_room_c = step.call(
            advance,
            self.p,
            self.state,
            self.now,
            total(power_w for power_w, _ in self.emitted_w),
            total(share * power_w for power_w, share in self.emitted_w),
            total(self.gains_j),
            self.ledger,
        )

    def learnable(self, driven: str | None) -> Mapping[str, float]:
        """Losses, gains and masses, each in a quick and a slow kind (spreads assumed)."""
        return {
            "loss_factor": 1,
            "floor_loss_factor": 1,
            "infiltration_per_h": 1,
            "sun_factor": 1,
            "solar_absorptance": 1,
            "gains_factor": 0.6,
            "interior_kj_m2k": 1.5,
            "envelope_mass_factor": 1.5,
            "furniture_kj_m2k": 1.5,
            "windows.open_per_h": 4,
        }

    def readings(self) -> Sequence[Reading]:
        def room_c(view: View) -> Floats:
            return view.state(self)["masses_c"][..., building.AIR]

        return [Reading("room_c", "Room", room_c, noise=_SENSOR_K, range=_RANGE, is_room=True)]

    def stored_kwh(self, view: View) -> Floats:
        capacities_j_k = view.p(self)["building"]["capacities_j_k"]
        return (view.state(self)["masses_c"] * capacities_j_k).sum(axis=-1) * KWH_PER_J

    def nameplate(self) -> Nameplate:
        house, demand = self.settings, self.settings.heat_demand_kwh_m2
        model = (
            house.preset if demand is None else f"{house.floor_area_m2:g} m² at {demand:g} kWh/m²"
        )
        return Nameplate(role="zone", model=model)

    def amend(self, system: System) -> System:
        return system.with_key_figures(partial(warmth, self.scenario))


def warmth(scenario: Scenario, totals: Figures) -> Figures:
    simulation = scenario.simulation
    hours = (simulation.days or simulation.days_in_year) * DAY_S / HOUR_S
    return {"above_schedule_k": totals["above_schedule_kh"] / hours}


def outside(part: Part[Any]) -> Ref:
    """Return the weather in the step: `air_c` and `ground_c` are the same for all parts."""
    return part.deck.all(Zone)[0].now.outside


def clock_h(part: Part[Any]) -> Ref:
    """Return the hour of the day in the step, on the site's clock."""
    return part.deck.all(Zone)[0].now.clock_h
