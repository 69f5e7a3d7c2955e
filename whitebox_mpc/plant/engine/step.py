"""The source of a fused step: straight-line Python that calls each part's kernels in turn.

Parts write it by calling `Step.call` with `Ref`s. Every name in it is generated, so no text from
a scenario reaches it, and no number either: other parameters need no other source.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from functools import partial
from typing import Any, get_args, get_origin

MOST_RESERVED = 64


class Stage(IntEnum):
    """The order of a step. Within a stage, parts go by priority and then as they are listed."""

    #: Read the state. At its end, supervisors choose set points.
    SENSE = 10
    #: Thermostats call for heat. At its end, supervisors answer the calls.
    CALL = 20
    #: Electric loads run. At its end, those that draw on the heat of others do.
    DRIVE = 30
    #: Electricity is made. At its end, it serves the loads.
    GENERATE = 40
    #: Batteries take what is spare, and give what is missing.
    STORE = 50
    #: Loads that can wait take what is left. At its end, the grid takes or gives the rest.
    ABSORB = 60
    #: Sources of heat that need no electricity run. At its end, hot water is drawn.
    FIRE = 70
    #: Heat reaches the zones. At its end, the tanks lose theirs.
    EMIT = 80
    #: The zones advance, and totals are booked that look at the whole step.
    BOOK = 90

    @property
    def end(self) -> int:
        """Yield this to act once all parts of the stage have."""
        return self + 1


#: What a part's `wire` yields.
Stages = Iterator[int]


def _operator(pattern: str) -> Callable[["Ref", "Value"], "Ref"]:
    return lambda left, right: Ref(f"({pattern.format(_text(left), _text(right))})")


class Ref:
    """A value as the step will see it. Fields, indices and arithmetic give further ones."""

    __slots__ = ("_source",)

    def __init__(self, source: str) -> None:
        self._source = source

    def __getattr__(self, field: str) -> "Ref":
        if field.startswith("_") or not field.isidentifier():
            raise AttributeError(field)
        return Ref(f"{self._source}.{field}")

    def __getitem__(self, index: "int | slice") -> "Ref":
        if isinstance(index, slice):
            ends = ("" if end is None else _text(end) for end in (index.start, index.stop))
            return Ref(f"{self._source}[{':'.join(ends)}]")
        return Ref(f"{self._source}[{_text(index)}]")

    def __bool__(self) -> bool:
        raise TypeError("a value of the step is not known yet; branch on it inside a kernel")

    def __iter__(self) -> Any:
        raise TypeError("to unpack a kernel's results, annotate it with tuple[float, float, ...]")

    def __neg__(self) -> "Ref":
        return Ref(f"(-{self._source})")

    def __invert__(self) -> "Ref":
        return Ref(f"(not {self._source})")

    __add__, __radd__ = _operator("{0} + {1}"), _operator("{1} + {0}")
    __sub__, __rsub__ = _operator("{0} - {1}"), _operator("{1} - {0}")
    __mul__, __rmul__ = _operator("{0} * {1}"), _operator("{1} * {0}")
    __truediv__, __rtruediv__ = _operator("{0} / {1}"), _operator("{1} / {0}")
    __lt__, __gt__ = _operator("{0} < {1}"), _operator("{0} > {1}")
    __and__, __or__ = _operator("{0} and {1}"), _operator("{0} or {1}")


Value = Ref | float
#: The compiler drops what a kernel does only for an argument that is not None.
NONE = Ref("None")


def _text(value: Value) -> str:
    if isinstance(value, Ref):
        return value._source
    if not isinstance(value, int | float):
        raise TypeError(f"a step takes numbers and its own values, not {type(value).__name__}")
    return repr(value if type(value) in (bool, int) else float(value))


def identifier(name: str) -> str:
    """Return a name from a part's code as one that can stand in the source."""
    return re.sub(r"^[^a-z]+|[^a-z0-9_]", "", name.lower()) or "unnamed"


def total(values: Iterable[Value]) -> Value:
    first, *others = [*values] or [0.0]
    return sum(others, start=first)


def greatest(*values: Value) -> Value:
    return Ref(f"max({', '.join(map(_text, values))})") if len(values) > 1 else values[0]


def least(*values: Value) -> Value:
    return Ref(f"min({', '.join(map(_text, values))})") if len(values) > 1 else values[0]


class Step:
    def __init__(self) -> None:
        self.lines: list[str] = []
        #: By the name that the source calls them.
        self.kernels: dict[str, Callable[..., Any]] = {}
        #: Room that any kernel may overwrite.
        self.scratch = Ref("spare")
        #: The layers of all tanks.
        self.nodes = Ref("nodes")
        self.reserved = 0
        self._counts: Counter[str] = Counter()

    def call(self, kernel: Callable[..., Any], *arguments: Value) -> Any:
        """Call a kernel. Return a `Ref` of its result, or one for each entry of a tuple."""
        function = getattr(kernel, "py_func", kernel)
        stem = identifier(function.__name__)
        name = identifier("_".join((*function.__module__.split(".")[-2:], stem)))
        while self.kernels.setdefault(name, kernel) is not kernel:
            name += "_"
        returns = function.__annotations__.get("return", float)
        if isinstance(returns, str):  # under `from __future__ import annotations`
            returns = eval(returns, function.__globals__)
        is_tuple = get_origin(returns) is tuple
        count = len(get_args(returns)) if is_tuple else int(returns is not None)
        results = [self._fresh(stem) for _ in range(count)]
        target = f"{', '.join(results)} = " if results else ""
        self.lines.append(f"{target}{name}({', '.join(map(_text, arguments))})")
        return tuple(map(Ref, results)) if is_tuple else next(map(Ref, results), None)

    def let(self, value: Value) -> Ref:
        """Fix a value as it is now, whatever later kernels do to the state."""
        name = self._fresh("value")
        self.lines.append(f"{name} = {_text(value)}")
        return Ref(name)

    def choose(self, condition: Ref, then: Value, otherwise: Value) -> Ref:
        return self.let(
            Ref(f"{_text(then)} if foreseen({_text(condition)}) else {_text(otherwise)}")
        )

    def has_value(self, measured: Ref) -> Ref:
        """Tell whether it is not NaN."""
        return Ref(f"({_text(measured)} == {_text(measured)})")

    def or_else(self, measured: Ref | None, usual: Value) -> Value:
        return usual if measured is None else self.choose(self.has_value(measured), measured, usual)

    def either(
        self,
        condition: Ref,
        then: Callable[[], Sequence[Value]],
        otherwise: Callable[[], Sequence[Value]],
    ) -> tuple[Ref, ...]:
        """Let only one of two sets of calls run. Both give equally many values."""
        outer = self.lines
        names: list[str] = []
        for opening, branch in ((f"if {_text(condition)}:", then), ("else:", otherwise)):
            self.lines = []
            values = branch()
            names = names or [self._fresh("value") for _ in values]
            self.lines += [
                f"{name} = {_text(value)}" for name, value in zip(names, values, strict=True)
            ]
            outer += [opening, *(f"    {line}" for line in self.lines)]
        self.lines = outer
        return tuple(map(Ref, names))

    def measured_or(
        self,
        measured: Mapping[str, Ref],
        follow: Callable[[Ref], Sequence[Value]],
        usual: Callable[[], Sequence[Value]],
    ) -> Sequence[Any]:
        """Follow a part's measured input wherever that has a value."""
        for value in measured.values():
            return self.either(self.has_value(value), partial(follow, value), usual)
        return usual()

    def assign(self, field: Ref, value: Value) -> None:
        self.lines.append(f"{_text(field)} = {_text(value)}")

    def book(self, field: Ref, value: Value) -> None:
        self.lines.append(f"{_text(field)} += {_text(value)}")

    def reserve(self, size: int) -> Ref:
        """Return room that keeps its values until the step ends."""
        self.reserved += size
        if size < 0 or self.reserved > MOST_RESERVED:
            raise ValueError(f"all parts together may reserve {MOST_RESERVED} values of a step")
        return self.let(Ref(f"part(scratch, {self.reserved - size}, {size})"))

    def _fresh(self, stem: str) -> str:
        self._counts[stem] += 1
        return f"{stem}_{self._counts[stem]}"
