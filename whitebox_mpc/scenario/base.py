"""What all groups of settings have in common."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from whitebox_mpc.scenario.tables import Table
from whitebox_mpc.units import BLOCKS_PER_HOUR

#: A share of a tank's height.
Height = Annotated[float, Field(ge=0, le=1)]


class Settings(BaseModel):
    """A frozen group of settings that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")  # one for each field would be slow to set up
    @classmethod
    def _refuse_flags_as_numbers(cls, given: Any) -> Any:
        for name, value in given.items() if isinstance(given, Mapping) else ():
            field = cls.model_fields.get(name) if _has_flag(value) else None
            if field and bool not in (field.annotation, *get_args(field.annotation)):
                error = ValueError("this is not an on/off setting; give it a value")
                fault: Any = {"type": "value_error", "loc": (name,), "input": value}
                fault["ctx"] = {"error": error}
                raise ValidationError.from_exception_data(cls.__name__, [fault])
        return given

    def require_order(self, lower: str, upper: str, *, strict: bool = False) -> None:
        """Refuse settings in which `lower` exceeds `upper`."""
        low, high = getattr(self, lower), getattr(self, upper)
        if low > high or (strict and low == high):
            relation = "below" if strict else "at most"
            raise ValueError(f"{lower} ({low:g}) must be {relation} {upper} ({high:g})")


class PartSettings(Settings):
    """The table of a part."""

    type: str = Field("", description="Which kind of part it is")
    enabled: bool = Field(True, description="Whether the plant has it")

    #: The keys that give its size, and those that follow it, each with the power by which it does.
    size_keys: ClassVar[tuple[str, ...]] = ()
    follows: ClassVar[Mapping[str, float]] = {}

    def size_over(self, other: Self) -> float:
        """Return how many times as large as `other` it is."""
        return math.prod(getattr(self, key) / getattr(other, key) for key in self.size_keys)

    @classmethod
    def sized_for(cls, load_w: float, heating: Table) -> Table:
        """Return its size in a house with this heat load and emitter."""
        return {}

    @classmethod
    def defaults_for(cls, sizes: Table, given: Table, house: Table) -> Table:
        """Return the defaults of one that the user adds, from its `sizes` for the `house`."""
        return sizes

    @classmethod
    def defaults_beside(cls, given: Table, defaults: Table) -> Table:
        """Return those defaults that still hold beside what the user has given."""
        return defaults


class OwnPart(PartSettings):
    """The table of a part from a user's file or from another package, as plain data."""

    model_config = ConfigDict(extra="allow")
    file: str | None = None


Group = TypeVar("Group", bound=Settings)


def with_values(settings: Group, values: Mapping[str, Any]) -> Group:
    """Return a copy with other values at some dotted keys: quickly, and without any check."""
    for key, value in values.items():
        name, _, rest = key.partition(".")
        changed = with_values(getattr(settings, name), {rest: value}) if rest else value
        settings = settings.model_copy(update={name: changed})
    return settings


def within_range(settings: type[Settings], values: Mapping[str, Any]) -> Table:
    """Return derived numbers within their ranges, so that no message names a key not given."""
    kept = dict(values)
    for key in values.keys() & settings.model_fields.keys():
        for bound in settings.model_fields[key].metadata:
            kept[key] = max(kept[key], getattr(bound, "ge", kept[key]))
            kept[key] = min(kept[key], getattr(bound, "le", kept[key]))
    return kept


def _has_flag(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_has_flag, value))
    return isinstance(value, bool)


def check_quarter_hours(hours: float | None) -> float | None:
    if hours and (hours * BLOCKS_PER_HOUR) % 1:
        raise ValueError("use a multiple of 0.25 h")
    return hours


def number(default: Any, lowest: float, highest: float, description: str) -> Any:
    """Declare a numeric setting with its closed range."""
    return Field(default, ge=lowest, le=highest, description=description)


def option(default: Any, description: str) -> Any:
    """Declare a setting whose type says what it accepts."""
    return Field(default, description=description)
