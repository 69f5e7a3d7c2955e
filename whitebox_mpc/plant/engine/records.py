"""Named fields for kernels: one class is both the type annotation and the NumPy record."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import MISSING, dataclass, fields
from typing import (
    Annotated,
    Any,
    ClassVar,
    NamedTuple,
    Self,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np
from numpy.typing import NDArray

from whitebox_mpc.units import Ints

_SCALARS = {float: np.float64, int: np.int64, bool: np.int64}


class Fields(NamedTuple):
    """A record of floats, and the name of each in its flat vector."""

    dtype: np.dtype[Any]
    names: tuple[str, ...]

    @classmethod
    def named(cls, names: Sequence[str]) -> "Fields":
        return cls(record_dtype((name, np.float64) for name in names), tuple(names))


def record_dtype(layout: Iterable[tuple[Any, ...]]) -> np.dtype[Any]:
    return np.dtype((np.record, list(layout)), align=True)


@dataclass_transform(kw_only_default=True)
class Record:
    """A dataclass with a structured `dtype`.

    A field is a number, another record, or an array of either: `Annotated[Floats, shape]`,
    `Annotated[Ints, shape]` or `Annotated[list[Other], length]`.
    Kernels receive the packed form and read it by the same names. States, ledgers, commands
    and boundary rows hold floats only, so that they can also be handled as flat vectors.
    """

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would work one out
        # All share the methods below. Writing them for each of a hundred classes delays the start.
        record: Any = dataclass(
            cls, init=False, repr=False, eq=False, match_args=False, kw_only=True
        )
        hints = get_type_hints(cls, include_extras=True)  # they may be written as text
        for field in fields(record):
            field.type = hints[field.name]
        cls.dtype = record_dtype((field.name, *_field_type(field.type)) for field in fields(record))

    def __init__(self, **values: Any) -> None:
        record: Any = self
        for field in fields(record):
            if field.name in values:
                setattr(self, field.name, values.pop(field.name))
            elif field.default_factory is not MISSING:
                setattr(self, field.name, field.default_factory())
            elif field.default is not MISSING:
                setattr(self, field.name, field.default)
            elif field.init:
                raise TypeError(f"{type(self).__name__} lacks a value for '{field.name}'")
        if values:
            raise TypeError(f"{type(self).__name__} has no field '{next(iter(values))}'")
        if hasattr(self, "__post_init__"):
            self.__post_init__()

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__qualname__}({values})"

    @classmethod
    def of(cls, settings: object, **values: Any) -> Self:
        """Return one with these values. Each other field is the setting of its name."""
        others = (name for name in cls.dtype.names or () if name not in values)
        return cls(**values, **{name: getattr(settings, name) for name in others})

    @classmethod
    def annotations(cls) -> dict[str, Any]:
        """Return the notes of the fields that are `Annotated[float, note]`."""
        record: Any = cls
        notes = {field.name: get_args(field.type) for field in fields(record)}
        return {name: note[1] for name, note in notes.items() if note and note[0] is float}

    def pack(self) -> NDArray[Any]:
        """Return this record as an array of one."""
        return np.array([_as_tuple(self)], dtype=self.dtype)

    @classmethod
    def flat_names(cls) -> tuple[str, ...]:
        """Name the fields of the flat vector; those of inner records go by their own names."""
        return tuple(_leaf_names(cls))

    @classmethod
    def flat_paths(cls) -> tuple[str, ...]:
        """Name the fields of the flat vector in full, as in `building.masses_c[0]`."""
        return tuple(_leaf_paths(cls.dtype, ""))


def padded(values: Sequence[Any], length: int) -> NDArray[Any]:
    """Fill a fixed-length field, repeating the last value."""
    return np.array([*values, *[values[-1] if values else 0] * (length - len(values))])


def _field_type(annotation: Any) -> tuple[Any, ...]:
    if get_origin(annotation) is Annotated:
        array_type, shape = get_args(annotation)
        if array_type is float:
            return (np.float64,)
        if get_origin(array_type) is list:
            return get_args(array_type)[0].dtype, shape
        return (np.int64 if array_type == Ints else np.float64), shape
    return (_SCALARS.get(annotation) or annotation.dtype,)


def _as_tuple(value: Any) -> Any:
    if isinstance(value, Record):
        return tuple(_as_tuple(getattr(value, name)) for name in value.dtype.names or ())
    return [_as_tuple(item) for item in value] if isinstance(value, list) else value


def _leaf_names(record: Any) -> Iterator[str]:
    for field in fields(record):
        annotation: Any = field.type
        kind, note = get_args(annotation) or (annotation, None)
        if isinstance(note, int):
            yield from numbered(field.name, note)
        else:
            yield from _leaf_names(kind) if issubclass(kind, Record) else (field.name,)


def numbered(name: str, count: int) -> tuple[str, ...]:
    """Return the flat names of an array field: `hot_water_w` has `hot_water_1_w`, ..."""
    stem, _, unit = name.rpartition("_")
    return tuple(f"{stem}_{number}_{unit}" for number in range(1, count + 1))


def _leaf_paths(dtype: np.dtype[Any], path: str) -> Iterator[str]:
    if dtype.shape:
        for position in range(dtype.shape[0]):
            yield from _leaf_paths(dtype.base, f"{path}[{position}]")
    elif dtype.names:
        for name in dtype.names:
            yield from _leaf_paths(dtype[name], f"{path}.{name}".lstrip("."))
    else:
        yield path
