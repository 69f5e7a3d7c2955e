"""Named fields for kernels: one class is both the type annotation and the NumPy record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Any, ClassVar, dataclass_transform, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

from whitebox_mpc.units import Ints

_SCALARS = {float: np.float64, int: np.int64, bool: np.int64}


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
        return tuple(_leaf_names(cls.dtype))


def padded(values: Sequence[Any], length: int) -> NDArray[Any]:
    """Fill a fixed-length field, repeating the last value."""
    return np.array([*values, *[values[-1] if values else 0] * (length - len(values))])


def _field_type(annotation: Any) -> tuple[Any, ...]:
    if get_origin(annotation) is Annotated:
        array_type, shape = get_args(annotation)
        if get_origin(array_type) is list:
            return get_args(array_type)[0].dtype, shape
        return (np.int64 if array_type == Ints else np.float64), shape
    return (_SCALARS.get(annotation) or annotation.dtype,)


def _as_tuple(value: Any) -> Any:
    if isinstance(value, Record):
        return tuple(_as_tuple(getattr(value, name)) for name in value.dtype.names or ())
    return [_as_tuple(item) for item in value] if isinstance(value, list) else value


def _leaf_names(dtype: np.dtype[Any]) -> Iterator[str]:
    for name in dtype.names or ():
        yield from _leaf_names(dtype[name]) if dtype[name].names else (name,)
