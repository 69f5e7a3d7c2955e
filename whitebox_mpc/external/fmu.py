"""Step a co-simulation FMU of FMI 2 or 3, by FMPy."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import fmpy

from whitebox_mpc.errors import suggest
from whitebox_mpc.external.job import RunError, Simulator

_FLOATS = ("Real", "Float32", "Float64")
_NOT_NUMBERS = ("String", "Binary", "Clock")


class _Variables:
    """Some variables, read and written with one call for each type."""

    def __init__(self, fmu: Any, variables: Sequence[Any], enumeration: str) -> None:
        self._fmu, self._count = fmu, len(variables)
        self._by_type: dict[str, tuple[list[int], list[int]]] = {}
        for place, variable in enumerate(variables):
            kind = enumeration if variable.type == "Enumeration" else variable.type
            places, references = self._by_type.setdefault(kind, ([], []))
            places.append(place)
            references.append(variable.valueReference)

    def write(self, values: Sequence[float]) -> None:
        for kind, (places, references) in self._by_type.items():
            convert: Callable[[float], Any] = float if kind in _FLOATS else round
            getattr(self._fmu, f"set{kind}")(references, [convert(values[i]) for i in places])

    def read(self) -> list[float]:
        values = [0.0] * self._count
        for kind, (places, references) in self._by_type.items():
            found = getattr(self._fmu, f"get{kind}")(references)
            for place, value in zip(places, found, strict=True):
                values[place] = value
        return values


class Fmu:
    def __init__(self, simulator: Simulator) -> None:
        description = fmpy.read_model_description(simulator.file, validate=False)
        self._is_fmi2, self._abilities = description.fmiVersion == "2.0", description.coSimulation
        if description.fmiVersion == "1.0" or self._abilities is None:
            raise RunError("it is no co-simulation FMU of FMI 2 or 3. Export it as one")
        if fmpy.platform not in (platforms := fmpy.supported_platforms(simulator.file)):
            raise RunError(
                f"it has no binary for {fmpy.platform}, only {', '.join(platforms) or 'none'}. "
                "Export or compile it for this platform"
            )
        self._simulator = simulator
        self._declared = {variable.name: variable for variable in description.modelVariables}
        self._inputs = simulator.variables(*simulator.columns)
        for variable in map(self._variable, self._inputs):
            if variable.causality != "input" and variable.variability != "tunable":
                raise RunError(f"its '{variable.name}' is no input. Export it as one")
        folder = fmpy.extract(simulator.file, str(Path("unpacked-fmu").absolute()))
        self._fmu = fmpy.instantiate_fmu(folder, description, "CoSimulation")
        self._is_used = False
        self.is_spent = bool(self._abilities.canBeInstantiatedOnlyOncePerProcess)
        self._groups: dict[tuple[str, ...], _Variables] = {}

    def unit(self, variable: str) -> str | None:
        return None

    def start(
        self, time_s: int, stop_s: int, parameters: Mapping[str, float], row: Sequence[float]
    ) -> None:
        fmu = self._fmu
        if self._is_used:
            # Many FMUs do not reset in full. The library stays, as some cannot be loaded twice.
            (fmu.fmi2FreeInstance if self._is_fmi2 else fmu.fmi3FreeInstance)(fmu.component)
            fmu.instantiate()
        self._is_used = True
        self._group(tuple(parameters)).write(list(parameters.values()))
        if self._is_fmi2:
            fmu.setupExperiment(startTime=time_s)
            fmu.enterInitializationMode()
        else:
            fmu.enterInitializationMode(startTime=time_s)
        self._group(self._inputs).write(row)
        fmu.exitInitializationMode()

    def advance(self, time_s: int, end_s: int, row: Sequence[float]) -> None:
        simulator = self._simulator
        self._group(self._inputs).write(row)
        for now_s in range(time_s, end_s, simulator.step_s):
            flags = self._fmu.doStep(now_s, simulator.step_s)
            if not self._is_fmi2 and flags[1]:
                raise RunError(f"it ended the simulation at {now_s} s")

    def read(self, names: tuple[str, ...]) -> list[float]:
        return self._group(names).read()

    def save(self) -> bytes | None:
        if not (self._abilities.canGetAndSetFMUstate and self._abilities.canSerializeFMUstate):
            return None
        fmu = self._fmu
        state = fmu.getFMUState()
        snapshot = (fmu.serializeFMUstate if self._is_fmi2 else fmu.serializeFMUState)(state)
        fmu.freeFMUState(state)
        return snapshot

    def restore(self, snapshot: bytes) -> None:
        fmu = self._fmu
        state = (fmu.deSerializeFMUstate if self._is_fmi2 else fmu.deserializeFMUState)(snapshot)
        fmu.setFMUState(state)
        fmu.freeFMUState(state)

    def _group(self, names: tuple[str, ...]) -> _Variables:
        if names not in self._groups:
            variables = [self._variable(name) for name in names]
            enumeration = "Integer" if self._is_fmi2 else "Int64"
            self._groups[names] = _Variables(self._fmu, variables, enumeration)
        return self._groups[names]

    def _variable(self, own: str) -> Any:
        if own not in self._declared:
            hint = suggest(own, self._declared)[:300]
            raise RunError(f"it has no variable '{own}'; give its own in external.names. {hint}")
        variable = self._declared[own]
        if variable.type in _NOT_NUMBERS or variable.dimensions:
            raise RunError(f"its '{own}' is not a single number. Export one")
        return variable
