"""Named fields for kernels: one class is both the type annotation and the NumPy record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Any, ClassVar, dataclass_transform, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

from whitebox_mpc.units import Ints

_SCALARS = {float: np.float64, int: np.int64, bool: np.int64}
#: `Annotated[Other, PREFIXED]` puts the field's name before the flat names of an inner record.
PREFIXED = "prefixed"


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
        record: Any = dataclass(cls, kw_only=True)
        layout = [(field.name, *_field_type(field.type)) for field in fields(record)]
        cls.dtype = np.dtype((np.record, layout), align=True)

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
        if shape == PREFIXED:
            return (array_type.dtype,)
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
        if note == PREFIXED:
            yield from (f"{field.name}_{name}" for name in _leaf_names(kind))
        elif isinstance(note, int):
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
