"""What limits the electricity that devices may draw, or import."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from whitebox_mpc.errors import suggest
from whitebox_mpc.inputs.conditions import Conditions
from whitebox_mpc.plant.parts.devices import Device, Limit
from whitebox_mpc.plant.parts.pv import ac_w
from whitebox_mpc.plant.records import Record
from whitebox_mpc.plant.step import Stage, Step, total
from whitebox_mpc.scenario.base import PartSettings, number, option
from whitebox_mpc.scenario.windows import Windows, is_open
from whitebox_mpc.units import NO_LIMIT_W, Floats, Ints

#: What is due at a deadline leaves the household room for this quantile of its load (assumed).
_HOUSEHOLD_QUANTILE = 0.99


class ImportParameters(Record):
    step_s: float
    limit_w: float
    #: Of all devices at rest.
    standby_w: float


class ImportLimit(Limit[None]):
    """The household comes first, then what is due at a deadline, then heat, then other charging.

    Batteries discharge to keep the limit, even where a plan holds them back.
    """

    table, title, in_every_deck = "import_limit", "Import limit", True

    def connect(self) -> None:
        if (limit_w := self.scenario.grid.import_limit_w) is None:
            return self.deck.remove(self)
        self.limit_w = limit_w
        super().connect()

    def parameters(self) -> ImportParameters:
        standby_w = sum(device.standby_w for device in self.deck.all(Device))
        return ImportParameters(step_s=self.step_s, limit_w=self.limit_w, standby_w=standby_w)

    def sure_w(self, conditions: Conditions, clock_s: Ints) -> Floats | float:
        household_w = float(np.quantile(conditions.household_w, _HOUSEHOLD_QUANTILE))
        return max(self.limit_w - household_w - self.parameters().standby_w, 0.0)

    def wire(self, step: Step) -> Iterator[Stage]:
        yield Stage.SENSE
        bus, p = self.bus, self.p
        # What cooled modules and fuel cells will give is not known yet.
        pv_w = total(
            step.call(ac_w, a.p, a.dc_w * bus.pv_share) for a in bus.arrays if not a.is_cooled
        )
        stored_j = total(battery.available_j(step) for battery in bus.batteries)
        free_w = p.limit_w + pv_w - bus.now.household_w - p.standby_w
        self.left_j = step.let(free_w * p.step_s + stored_j)
        bus.most_imports_j.append(p.limit_w * p.step_s)
        yield Stage.ABSORB
        self.left_j = step.let(bus.room_below_j(p.limit_w * p.step_s))


class RestrictionSettings(PartSettings):
    """Times at which the grid operator blocks or dims devices. No controller overrides that."""

    when: Windows = option((), "Its [windows](tariffs.md#windows-of-time)")
    power_w: float = number(0.0, 0, 1e7, "What the devices may draw together; 0 blocks them")
    devices: tuple[str, ...] | None = option(
        None, "Their tables; by default all heat pumps, heaters, cars and charging from the grid"
    )


class RestrictionParameters(Record):
    step_s: float


class RestrictionInputs(Record):
    allowed_w: float


class Restriction(Limit[RestrictionSettings]):
    type_name, table, title = "restriction", "restriction", "Restriction"
    Settings, Inputs = RestrictionSettings, RestrictionInputs
    follows_calendar = True

    def covers(self, device: Device[Any]) -> bool:
        named = self.settings.devices
        return device.is_dimmable if named is None else device.key in named

    def check(self) -> None:
        if not self.settings.when:
            self.refuse('name its times, such as when = ["11:00-13:00", "17:00-19:00"].', "when")
        known = [device.key for device in self.deck.all(Device)]
        for name in (name for name in self.settings.devices or () if name not in known):
            remedy = suggest(name, known) if known else "Remove this table."
            self.refuse(f"'{name}' is no device that draws from the grid. {remedy}", "devices")
        if not any(map(self.covers, self.deck.all(Device))):
            self.refuse("it restricts no device. Name some in devices, or remove it.")

    def parameters(self) -> RestrictionParameters:
        return RestrictionParameters(step_s=self.step_s)

    def sure_w(self, conditions: Conditions, clock_s: Ints) -> Floats:
        return np.where(is_open(self.settings.when, clock_s), self.settings.power_w, NO_LIMIT_W)

    def series(self, conditions: Conditions) -> Mapping[str, Floats]:
        return {"allowed_w": self.sure_w(conditions, conditions.weather.timeline.wall_clock_s())}

    def wire(self, step: Step) -> Iterator[Stage]:
        yield Stage.SENSE
        self.left_j = step.let(self.now.allowed_w * self.p.step_s)
