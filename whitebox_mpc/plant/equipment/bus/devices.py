"""Devices whose electricity can be cut, and the limits that they share."""

from typing import Any, TypeVar

from whitebox_mpc.plant.equipment.bus.part import Bus
from whitebox_mpc.plant.interface import Boundary, Conditions, Part, Step, Value, greatest, least
from whitebox_mpc.units import NO_LIMIT_W, Floats, Ints

S = TypeVar("S")


class PowerLimit(Part[S]):
    """An amount for each step. Devices draw on it in the order of the step."""

    priority = -9
    #: Whether it only keeps back what can wait.
    is_soft = False
    #: In the step, from the stage `SENSE` on; if it is soft, from `ABSORB` on.
    left_j: Value

    def connect(self) -> None:
        self.bus = self.deck.the(Bus)

    def covers(self, device: "Device[Any]") -> bool:
        return True

    def sure_w(self, conditions: Conditions, clock_s: Ints) -> Floats | float:
        """Return the power that can be counted on ahead of time."""
        return NO_LIMIT_W

    def expected_w(self, boundary: Boundary, import_w: Floats) -> Floats | float:
        """Return what it is likely to leave in each quarter hour, beside this import."""
        return NO_LIMIT_W


class Device(Part[S]):
    """It asks what is `allowed_j`, draws no more, and says what it has `drawn`."""

    #: Whether a grid operator's restriction means it, unless that names its devices.
    is_dimmable = True
    makes_heat = False

    @property
    def standby_w(self) -> float:
        """What it draws whatever the limits."""
        return 0.0

    @property
    def limits(self) -> list[PowerLimit[Any]]:
        return [one for one in self.deck.all(PowerLimit) if one.covers(self)]

    def allowed_j(self, step: Step, can_wait: bool = False, kept_j: Value = 0.0) -> Value | None:
        """Return None if nothing limits it. `kept_j` is what it has drawn ahead and not used."""
        left_j = [one.left_j for one in self.limits if can_wait or not one.is_soft]
        return step.let(greatest(least(*left_j) + kept_j, 0.0)) if left_j else None

    def within_limits_j(self, step: Step, wanted_j: Value, can_wait: bool = False) -> Value:
        allowed_j = self.allowed_j(step, can_wait)
        return wanted_j if allowed_j is None else step.let(least(wanted_j, allowed_j))

    def within_limits_w(self, step: Step, wanted_w: Value) -> Value:
        allowed_j, step_s = self.allowed_j(step), self.deck.the(Bus).p.step_s
        return wanted_w if allowed_j is None else step.let(least(wanted_w, allowed_j / step_s))

    def drawn(self, step: Step, joules: Value, can_wait: bool = False) -> None:
        for one in (one for one in self.limits if can_wait or not one.is_soft):
            one.left_j = step.let(one.left_j - joules)
