"""The house as an FMU, for PythonFMU. fmu.toml says how to build it."""

from functools import partial
from types import SimpleNamespace
from typing import Any

from house import House
from pythonfmu import Fmi2Causality, Fmi2Initial, Fmi2Slave, Fmi2Variability, Real

INPUTS = ("tank_set_c", "room_boost_k", "air_c", "ghi_w_m2", "room_set_point_c")


class HouseFmu(Fmi2Slave):
    """PythonFMU saves only registered variables, so every attribute of the house is one."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.house, self.now = House(), SimpleNamespace(**dict.fromkeys(INPUTS, 0.0))
        for name in INPUTS:
            self._register(self.now, name, causality=Fmi2Causality.input)
        for name in vars(self.house):
            if name == "loss_w_k":
                kind = {"causality": Fmi2Causality.parameter, "variability": Fmi2Variability.fixed}
            else:
                kind = {"causality": Fmi2Causality.output, "initial": Fmi2Initial.exact}
            self._register(self.house, name, **kind)
        self.register_variable(
            Real("house_kwh", causality=Fmi2Causality.output, getter=lambda: self.house.house_kwh)
        )

    def _register(self, owner: object, name: str, **kind: Any) -> None:
        getter, setter = partial(getattr, owner, name), partial(setattr, owner, name)
        self.register_variable(Real(name, getter=getter, setter=setter, **kind))

    def do_step(self, current_time: float, step_size: float) -> bool:
        self.now.step_s = step_size
        self.house.step(self.now)
        return True
