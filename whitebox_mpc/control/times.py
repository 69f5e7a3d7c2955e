"""Real time. Seconds and blocks are both counted from 1970 in UTC."""

from __future__ import annotations

from datetime import datetime

from whitebox_mpc.deferred import pd
from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.recording import moment
from whitebox_mpc.plant.engine.system import System
from whitebox_mpc.scenario.control import Control
from whitebox_mpc.units import BLOCK_S, BLOCKS_PER_HOUR

#: The years that `simulation.year` allows, less one at each end.
_EARLIEST_S, _LATEST_S = -599_616_000, 4_102_444_800


def blocks_in(hours: float) -> int:
    return round(hours * BLOCKS_PER_HOUR)


def first_block_of(system: System) -> int:
    """Return the block at which a system's year begins."""
    return round(system.timeline.start_utc.timestamp()) // BLOCK_S


def clock_time(system: System, block: int) -> pd.Timestamp:
    """Return what the site's clock shows at a block that is counted from the system's year."""
    timeline = system.timeline
    return (timeline.starts[0] + pd.Timedelta(seconds=block * BLOCK_S)).tz_convert(timeline.clock)


def utc_text(seconds: float) -> str:
    return f"{moment(float(seconds)):%Y-%m-%dT%H:%M:%SZ}"


def parse_time_s(text: str, place: str) -> float:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = None
    if time is None or time.tzinfo is None:
        raise InputError(f"{place}: write a time with its zone, such as 2025-01-31T06:00+01:00.")
    return checked_time_s(time.timestamp(), place)


def checked_time_s(seconds: float, place: str) -> float:
    if not _EARLIEST_S <= seconds < _LATEST_S:
        raise InputError(f"{place}: the time is not between 1951 and 2099. Check its year.")
    return seconds


def blocks_until_next_plan(control: Control, block: int, first_block: int) -> int:
    """Plans are made at `first_block`, a midnight, and then on the grid of the offset."""
    every = blocks_in(control.replan_h)
    return every - (block - first_block - blocks_in(control.replan_offset_h)) % every
