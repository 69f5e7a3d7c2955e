"""A zone as physics alone. That is all of an unheated room."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np

from whitebox_mpc.plant.equipment.zone import envelope
from whitebox_mpc.plant.equipment.zone import physics as building
from whitebox_mpc.plant.equipment.zone.settings import Building
from whitebox_mpc.plant.equipment.zone.surroundings import outside_series
from whitebox_mpc.plant.equipment.zone.unheated import UNHEATED_PRESETS
from whitebox_mpc.plant.interface import (
    SELF, ZONES, Conditions, Flow, Nameplate, Part, Range, Reading, Record, Ref, Scheduled, Stage,
    Stages, Step, Value, View, World, total,
)  # fmt: skip
from whitebox_mpc.units import KWH_PER_J, Floats

_SENSOR_K, _RANGE = 0.1, Range((-30, 50), (5, 40))
#: A loft follows the frost, and the sun on its roof.
_UNHEATED_RANGE = Range((-50, 80), (-25, 60))


class Parameters(Record):
    building: building.Parameters
    gains_factor: float
    radiant_gains_share: float


class Inputs(Record):
    outside: building.Outside
    internal_gains_w: float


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


class Space(Part[Building]):
    title, State, balance = "Zone", building.State, ZONES
    Inputs: type[Record] = Inputs
    Ledger: ClassVar[type[Record]] = Ledger
    uncertain: Mapping[str, str] = {
        "air_c": "temperature",
        "sky_deficit_k": "sky",
        **dict.fromkeys(("wall_sun_w_m2", "roof_sun_w_m2", "window_sun_w"), "sun"),
        "internal_gains_w": "electricity",
    }
    is_heated = False

    #: In the step: the room at its start, and the mean over it by which comfort is judged.
    room_c: Ref
    mean_room_c: Ref

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        #: In the step: what is given off here with its radiant share, and what other parts lose.
        self.emitted_w: list[tuple[Value, Value]] = []
        self.gains_j: list[Value] = []
        #: Each is a `Joining`, which holds its zones in turn.
        self.partitions: list[Any] = []
        #: The part that advances it, unless it does that itself.
        self.fabric: Part[Any] | None = None

    def connect(self) -> None:
        house = self.settings
        if (house.heat_demand_kwh_m2 or house.bill) and self.settings_key != "building":
            self.refuse(
                "give it by year_built, by a preset or by its areas and U-values, "
                "not by its demand."
            )

    def check(self) -> None:
        if not self.partitions and envelope.surface_m2(self.settings) < 1:
            self.refuse("it has no surface. Give it walls, a roof, a floor or a partition.")

    def unused(self) -> Sequence[str]:
        return () if self.is_heated else (*Scheduled.model_fields, "gains_factor", "year_built")

    def nearest_first(self) -> list["Space"]:
        """Return this zone, and all that partitions lead to."""
        found = [self]
        for space in found:
            beyond = (other for partition in space.partitions for other in partition.zones)
            found += [other for other in dict.fromkeys(beyond) if other not in found]
        return found

    @cached_property
    def joined(self) -> tuple[list["Space"], list[Any]]:
        """The zones and partitions of its network, in their order there."""
        reached = self.nearest_first()
        spaces = [space for space in self.deck.all(Space) if space in reached]
        return spaces, list(dict.fromkeys(one for space in spaces for one in space.partitions))

    @cached_property
    def heat_network(self) -> envelope.Network:
        spaces, partitions = self.joined
        joints = tuple(partition.joint(spaces) for partition in partitions)
        return envelope.build_network(*(space.settings for space in spaces), joints=joints)

    @cached_property
    def model(self) -> building.Parameters:
        return building.build(self.settings, self.step_s)

    @cached_property
    def steady_loss_w_k(self) -> float:
        """What it needs while all heated zones are equally warm, and the others float."""
        spaces, _ = self.joined
        heated = [space for space in spaces if space.is_heated or space is self]
        losses_w_k = envelope.steady_losses_w_k(self.heat_network, list(map(spaces.index, heated)))
        return float(losses_w_k[heated.index(self)])

    def step_response_k_w(self, radiant_share: float) -> float:
        if not self.partitions:
            return building.step_response_k_w(self.model, radiant_share)
        number = self.joined[0].index(self)
        return building.joined_response_k_w(self.heat_network, self.step_s, number, radiant_share)

    def parameters(self) -> Parameters:
        return Parameters(
            building=self.model,
            gains_factor=self.settings.gains_factor,
            radiant_gains_share=self.scenario.occupants.radiant_share,
        )

    def initial_state(self) -> building.State:
        return building.State(masses_c=np.full(building.MASSES, self.scenario.occupants.day_c))

    def series(self, conditions: Conditions) -> dict[str, Floats]:
        outside = outside_series(self.settings, conditions.weather, self.scenario.site.albedo)
        return outside | {"internal_gains_w": np.zeros(conditions.weather.timeline.size)}

    def wire(self, step: Step) -> Stages:
        yield Stage.SENSE
        self.room_c = step.call(building.room_c, self.state)
        self.set_aim(step)
        yield Stage.BOOK
        if not self.fabric:
            self.book(step, *step.call(building.advance, *self.arguments(step)))
            after_c = step.call(building.room_c, self.state)
            self.mean_room_c = step.let(0.5 * (self.room_c + after_c))

    def arguments(self, step: Step) -> Sequence[Value]:
        """Book its internal gains, and return what the kernels of its physics take."""
        p, step_s = self.p, self.p.building.step_s
        internal_w = step.let(p.gains_factor * self.now.internal_gains_w)
        step.book(self.ledger.internal_gains_kwh, internal_w * step_s * KWH_PER_J)
        gains_w = step.let(internal_w + total(self.gains_j) * (1.0 / step_s))
        radiated_w = total(share * power_w for power_w, share in self.emitted_w)
        radiant_w = step.let(p.radiant_gains_share * gains_w + radiated_w)
        convective_w = gains_w + total(power_w for power_w, _ in self.emitted_w) - radiant_w
        return p.building, self.state, self.now.outside, convective_w, radiant_w

    def book(self, step: Step, sun_j: Value, loss_j: Value) -> None:
        step.book(self.ledger.solar_gains_kwh, sun_j * KWH_PER_J)
        step.book(self.ledger.loss_kwh, loss_j * KWH_PER_J)

    def set_aim(self, step: Step) -> None:
        """An unheated room has none."""

    def learnable(self, driven: str | None) -> Mapping[str, float]:
        """Losses, gains and masses, each in a quick and a slow kind (spreads assumed)."""
        return {
            "loss_factor": 1,
            "floor_loss_factor": 1,
            "infiltration_per_h": 1,
            "sun_factor": 1,
            "solar_absorptance": 1,
            **({"gains_factor": 0.6} if self.is_heated else {}),
            "interior_kj_m2k": 1.5,
            "envelope_mass_factor": 1.5,
            "furniture_kj_m2k": 1.5,
            "windows.convective_share": 1.5,
            "surfaces.wall_convection_w_m2k": 1,
            "windows.open_per_h": 4,
        }

    def readings(self) -> Sequence[Reading]:
        def room_c(view: View) -> Floats:
            return view.state(self)["masses_c"][..., building.AIR]

        if not self.is_heated:
            name = f"{self.name}_room_c"
            return [Reading(name, "Room", room_c, range=_UNHEATED_RANGE, is_unique=True)]
        return [Reading("room_c", "Room", room_c, noise=_SENSOR_K, range=_RANGE, is_room=True)]

    def stored_kwh(self, view: View) -> Floats:
        capacities_j_k = view.p(self)["building"]["capacities_j_k"]
        return (view.state(self)["masses_c"] * capacities_j_k).sum(axis=-1) * KWH_PER_J

    def notes(self) -> Sequence[str]:
        room, notes = self.settings, []
        if room.preset in UNHEATED_PRESETS:
            notes.append(
                f"What is not given of [{self.key}] is that of an uninsulated {room.preset} of "
                f"{room.floor_area_m2:g} m² (assumed)."
            )
        if not (self.is_heated or self.partitions):
            notes.append(
                f'{self.name} stands free. A table with type = "partition" joins it to the house.'
            )
        return notes

    def nameplate(self) -> Nameplate:
        kind = self.settings.preset if self.settings.preset in UNHEATED_PRESETS else "zone"
        return Nameplate(f"Unheated {kind}", role="zone", model=f"unheated {kind}")
