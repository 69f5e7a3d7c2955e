"""The comfort band in the step: what the rules aim at, and how a room is judged."""

from typing import Annotated

from whitebox_mpc.plant.equipment.zone import space
from whitebox_mpc.plant.interface import Flow, Record, kernel, timer
from whitebox_mpc.units import HOUR_S


class Parameters(space.Parameters):
    tolerance_k: float
    reserve_k: float
    overheating_c: float
    margin_k: float
    night_raise_k: float
    preheat_h: float
    timer: timer.Parameters


class Inputs(space.Inputs):
    room_set_point_c: float
    room_upper_c: float
    setback_k: float
    setback_left_h: float
    clock_h: float


class _Margin(Record):
    #: By so much a planner narrows the band. It is zero but in its forecasts.
    comfort_margin_k: float


class InputsOfAModel(Inputs, _Margin):
    """The margin comes first, or numba would take this for a subtype of `Inputs`, and warn."""


class Ledger(space.Ledger):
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
def is_at_warm_risk(p: Parameters, now: Inputs, room_c: float) -> bool:
    return room_c > now.room_upper_c + p.tolerance_k - 0.5 * p.reserve_k


@kernel
def guarded_raise_k(
    p: Parameters, now: Inputs, room_c: float, raise_k: float, safeguard: float
) -> float:
    return max(raise_k, 0.0) if safeguard > 0 and is_at_risk(p, now, room_c) else raise_k


@kernel
def judge(
    p: Parameters, now: Inputs, room_c: float, is_cooled: bool, margin_k: float, ledger: Ledger
) -> None:
    """`room_c` is the mean over the step. Where it can be cooled, both limits count alike."""
    step_h = p.building.step_s / HOUR_S
    tolerance_k = p.tolerance_k - margin_k
    beyond_k, warm_k = now.room_set_point_c - tolerance_k - room_c, room_c - now.room_upper_c
    if is_cooled:
        warm_k -= tolerance_k
        beyond_k = max(beyond_k, warm_k)
    # A margin is not added to the reserve, but one that widens the band takes the reserve along.
    used_k = beyond_k - max(margin_k, 0.0) + p.reserve_k
    if not (beyond_k <= 0 and used_k <= 0):
        ledger.discomfort_kh += max(beyond_k, 0.0) * step_h
        ledger.reserve_used_kh += min(max(used_k, 0.0), p.reserve_k) * step_h
    if not warm_k <= 0:
        ledger.too_warm_kh += warm_k * step_h
    if room_c > p.overheating_c:
        ledger.overheating_h += step_h
    ledger.above_schedule_kh += (room_c - now.room_set_point_c) * step_h
