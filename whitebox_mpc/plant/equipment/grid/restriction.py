"""Times at which the grid operator blocks or dims devices."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from whitebox_mpc.plant.equipment.bus import Device, PowerLimit
from whitebox_mpc.plant.interface import (
    Boundary, Conditions, PartSettings, Record, Stage, Stages, Step, TimeWindows, is_open, number,
    option, suggest,
)  # fmt: skip
from whitebox_mpc.units import NO_LIMIT_W, Floats, Ints


class RestrictionSettings(PartSettings):
    """Times at which the grid operator blocks or dims devices. No controller overrides that."""

    when: TimeWindows = option((), "Its [windows](tariffs.md#windows-of-time)")
    power_w: float = number(0.0, 0, 1e7, "What the devices may draw together; 0 blocks them")
    devices: tuple[str, ...] | None = option(
        None, "Their tables; by default all heat pumps, heaters, cars and charging from the grid"
    )


class RestrictionParameters(Record):
    step_s: float


class Inputs(Record):
    allowed_w: float


class Restriction(PowerLimit[RestrictionSettings]):
    type_name, table, title = "restriction", "restriction", "Restriction"
    Settings, Inputs = RestrictionSettings, Inputs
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

    def expected_w(self, boundary: Boundary, import_w: Floats) -> Floats:
        return boundary.by_blocks(boundary[self.input_names["allowed_w"]])

    def series(self, conditions: Conditions) -> Mapping[str, Floats]:
        return {"allowed_w": self.sure_w(conditions, conditions.weather.timeline.wall_clock_s())}

    def wire(self, step: Step) -> Stages:
        yield Stage.SENSE
        self.left_j = step.let(self.now.allowed_w * self.p.step_s)
