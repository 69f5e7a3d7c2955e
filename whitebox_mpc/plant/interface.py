"""All that a part may use of the engine and the scenario. `whitebox_mpc.parts` hands it on."""

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.inputs import band, loads
from whitebox_mpc.inputs.band import Band
from whitebox_mpc.inputs.conditions import Conditions
from whitebox_mpc.inputs.recording import runs
from whitebox_mpc.inputs.solar import Plane
from whitebox_mpc.inputs.timeline import Timeline
from whitebox_mpc.inputs.weather import Weather
from whitebox_mpc.matrices import expm
from whitebox_mpc.plant.engine import colours, lanes, timer
from whitebox_mpc.plant.engine.accounts import StoredValue
from whitebox_mpc.plant.engine.compiler import entry_point, kernel
from whitebox_mpc.plant.engine.deck import MOST_PARTS, Deck
from whitebox_mpc.plant.engine.declarations import (
    BRINE,
    BUS,
    BY_PRICE_RULES,
    COLD_ROOMS,
    COLD_TAPS,
    ELECTRICITY,
    ICE,
    IN_FORCE,
    SAFEGUARD,
    SELF,
    WATER,
    ZONES,
    Command,
    Flow,
    Label,
    Nameplate,
    Override,
    Range,
    Reading,
    Tunable,
    View,
    World,
    steps,
)
from whitebox_mpc.plant.engine.lanes import at
from whitebox_mpc.plant.engine.part import Part
from whitebox_mpc.plant.engine.protocol import OFF_ON, Boundary, ahead
from whitebox_mpc.plant.engine.records import Record, numbered, padded
from whitebox_mpc.plant.engine.roles import (
    FollowsBand,
    Layered,
    LooksAhead,
    ShapesLoads,
    SuggestsPlan,
)
from whitebox_mpc.plant.engine.step import (
    NONE,
    Ref,
    Stage,
    Stages,
    Step,
    Value,
    greatest,
    least,
    total,
)
from whitebox_mpc.plant.engine.system import Figures, System
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.base import Height, PartSettings, Settings, number, option
from whitebox_mpc.scenario.demands import MOST_DWELLINGS, Cooling, HotWater, Scheduled, Timer
from whitebox_mpc.scenario.economics import Annuity
from whitebox_mpc.scenario.tables import Table, lookup
from whitebox_mpc.scenario.windows import TimeWindows, is_open
from whitebox_mpc.storage import kept_on_disk

__all__ = [
    "Annuity", "BRINE", "BUS", "BY_PRICE_RULES", "Band", "Boundary", "COLD_ROOMS", "COLD_TAPS",
    "Command", "Conditions", "Cooling", "Deck", "ELECTRICITY", "Figures", "Flow", "FollowsBand",
    "Height", "HotWater", "ICE", "IN_FORCE", "InputError", "Label", "Layered", "LooksAhead",
    "MOST_DWELLINGS", "MOST_PARTS", "NONE", "Nameplate", "OFF_ON", "Override", "Part",
    "PartSettings", "Plane", "Range", "Reading", "Record", "Ref", "SAFEGUARD", "SELF", "Scenario",
    "Scheduled", "Settings", "ShapesLoads", "Stage", "Stages", "Step", "StoredValue",
    "SuggestsPlan", "System", "Table", "TimeWindows", "Timeline", "Timer", "Tunable", "Value",
    "View", "WATER", "Weather", "World", "ZONES", "ahead", "at", "band", "colours", "entry_point",
    "expm", "greatest", "is_open", "kept_on_disk", "kernel", "lanes", "least", "loads", "lookup",
    "number", "numbered", "option", "padded", "runs", "steps", "suggest", "timer", "total",
]  # fmt: skip
