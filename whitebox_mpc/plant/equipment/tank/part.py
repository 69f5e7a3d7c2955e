"""A stratified tank: a buffer, or a combi tank if the taps draw on it too."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar

import numpy as np

from whitebox_mpc.plant.equipment.hydraulics import WaterStore
from whitebox_mpc.plant.equipment.tank import physics as tank
from whitebox_mpc.plant.equipment.tank.settings import TankSettings
from whitebox_mpc.plant.equipment.zone import Space
from whitebox_mpc.plant.interface import (
    SELF, Deck, Flow, Layered, Nameplate, Part, Range, Reading, Record, Stage, Stages, Step, View,
    World, colours, kernel, lanes,
)  # fmt: skip
from whitebox_mpc.units import KWH_PER_J, Floats

_BEYOND_K, _BOILING_C = 25.0, 100.0


class Parameters(Record):
    tank: tank.Tank
    #: Where its layers lie among those of all tanks.
    first: int
    end: int
    nodes: int
    copies: int
    ambient_c: float


class Ledger(Record):
    loss_kwh: Annotated[
        float, Flow("tank_loss_kwh", "Tank loss", colours.SILVER, source=SELF, sink="surroundings")
    ]


@kernel
def lose(p: Parameters, nodes: Floats, scratch: Floats, ambient_c: float, ledger: Ledger) -> float:
    lost_j = tank.conduct_and_lose(p.tank, nodes, scratch, ambient_c)
    ledger.loss_kwh += lost_j * KWH_PER_J
    return lost_j


@kernel
def lose_each(
    p: Parameters, nodes: Floats, scratch: Floats, ambient_c: float, ledger: Ledger
) -> float:
    lost_j = tank.conduct_and_lose_each(p.tank, nodes, p.nodes, scratch, ambient_c)
    ledger.loss_kwh += lost_j * KWH_PER_J
    return lost_j


class Tank(WaterStore[Any], Layered[Any]):
    type_name, table, title = "tank", "tank", "Tank"
    Settings: ClassVar[Any] = TankSettings
    Ledger: ClassVar[type[Record]] = Ledger
    only_taps = False
    #: Whether the taps take its own water, with no exchanger.
    holds_tap_water = False

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.taps: Part[Any] | None = None
        #: Boosters that draw their heat from it.
        self.boosters: list[Part[Any]] = []
        #: Whether it stands for one tank in each dwelling.
        self.in_each_dwelling = False
        #: At the start of the spin-up, where no thermostat says it.
        self.first_top_c: float | None = None

    @staticmethod
    def first_buffer(deck: Deck) -> "Tank | None":
        return next((one for one in deck.all(Tank) if not one.only_taps), None)

    @staticmethod
    def of(part: Part[Any]) -> "Tank":
        """Return the tank that a part's key `tank` names; by default the first buffer, or any."""
        unnamed = part.settings.tank is None
        return (unnamed and Tank.first_buffer(part.deck)) or part.deck.find(part, "tank", Tank)

    def connect(self) -> None:
        is_inside = self.settings.ambient_c is None
        if self.settings.zone and not is_inside:
            self.refuse("it has both zone and ambient_c. Keep one.")
        self.surroundings = self.deck.find(self, "zone", Space) if is_inside else World.LOST

    def check(self) -> None:
        if not (self.sources or self.free_sources):
            self.refuse(
                f'nothing heats this tank. Give a source, such as type = "heat-pump", the key '
                f'tank = "{self.name}"; or set {self.key}.enabled = false.'
            )

    def notes(self) -> Sequence[str]:
        unused = f"Nothing draws on {self.name}. Name it as an emitter's tank or as hot_water.tank."
        return [] if self.emitters or self.taps or self.boosters or self.only_taps else [unused]

    @property
    def copies(self) -> int:
        return self.deck.dwellings if self.in_each_dwelling else 1

    @property
    def serves(self) -> tuple[bool, bool]:
        return not self.only_taps, bool(self.taps)

    def _span(self) -> slice:
        tanks = self.deck.all(Tank)
        first = sum(other.settings.nodes * other.copies for other in tanks[: tanks.index(self)])
        return slice(first, first + self.settings.nodes * self.copies)

    def parameters(self) -> Parameters:
        span = self._span()
        return Parameters(
            tank=tank.build(self.settings, self.step_s),
            first=span.start,
            end=span.stop,
            nodes=self.settings.nodes,
            copies=self.copies,
            ambient_c=self.settings.ambient_c or 0.0,
        )

    def profiles_c(self) -> dict[str, Floats]:
        numbers = [f"_{n}" for n in range(1, self.copies + 1)] if self.copies > 1 else [""]
        least_c = {demand.is_hot_water: demand.settings.min_c for demand in self.demands}
        bottom_c = (
            self.settings.min_c
            if self.only_taps
            else least_c.get(False, self.scenario.occupants.day_c)
        )
        top_c = self.first_top_c or max([bottom_c, *least_c.values()])
        return {
            f"{self.name}{n}_c": np.linspace(bottom_c, top_c, self.settings.nodes) for n in numbers
        }

    @property
    def range(self) -> Range:
        """A legionella cycle or a back-up heater goes beyond its set points."""
        held = [self.settings] if self.only_taps else [demand.settings for demand in self.demands]
        is_held = bool(held) and not self.free_sources
        top_c = max(settings.max_c for settings in held) + _BEYOND_K if is_held else _BOILING_C
        return Range((-5, _BOILING_C + 10), (3, min(top_c, _BOILING_C)))

    def wire(self, step: Step) -> Stages:
        self.vessel = self.p.tank
        self.nodes = step.call(lanes.part, step.nodes, self.p.first, self.p.end - self.p.first)
        yield Stage.EMIT.end
        zone = self.surroundings if isinstance(self.surroundings, Space) else None
        ambient_c = zone.room_c if zone else self.p.ambient_c
        losing = lose_each if self.in_each_dwelling else lose
        lost_j = step.call(losing, self.p, self.nodes, step.scratch, ambient_c, self.ledger)
        if zone:
            zone.gains_j.append(lost_j)

    def learnable(self, driven: str | None) -> Mapping[str, float]:
        return {"volume_m3": 0.4, "loss_w_k": 1}

    def _layers_c(self, view: View) -> Floats:
        return view.nodes[..., view.p(self)["first"] : view.p(self)["end"]]

    def readings(self) -> Sequence[Reading]:
        def profile_c(view: View) -> Floats:
            layers_c = self._layers_c(view)
            if self.copies == 1:
                return layers_c
            return layers_c.reshape(*layers_c.shape[:-1], self.copies, -1).mean(axis=-2)

        return [Reading(f"{self.name}_c", self._shown_title, profile_c, is_unique=True)]

    def stored_kwh(self, view: View) -> Floats:
        return self._layers_c(view).sum(axis=-1) * (view.p(self)["tank"]["node_j_k"] * KWH_PER_J)

    @property
    def _shown_title(self) -> str:
        if all(demand.is_hot_water for demand in self.demands):
            return self.title
        return "Combi tank" if self.taps else "Buffer"

    def nameplate(self) -> Nameplate:
        return Nameplate(self._shown_title, copies=self.copies)
