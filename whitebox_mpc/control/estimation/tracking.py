"""The filter beside a simulated plant, whose sensors are read with noise."""

import numpy as np

from whitebox_mpc.control.estimation.joint import Belief, JointFilter
from whitebox_mpc.control.estimation.sensors import Sensors
from whitebox_mpc.errors import InputError
from whitebox_mpc.plant.envelope_fit import with_fitted_envelope
from whitebox_mpc.plant.protocol import Batch, Schedule
from whitebox_mpc.plant.system import System
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import Floats

#: Keeps the sensors' random numbers apart from those of the searches and the forecasts.
_SENSOR_STREAM = 2**32 + 1


class Tracker:
    """It knows the commands, the past weather and loads, and the controllers' states."""

    def __init__(self, believed: Scenario, model: System, system: System) -> None:
        if believed.estimator.interval_h > believed.control.replan_h:
            raise InputError(
                "estimator.interval_h is longer than control.replan_h, but every plan needs a "
                "reading. Shorten it."
            )
        self.filter = JointFilter(
            with_fitted_envelope(believed)[0], model.plant, knows_switches=True
        )
        self._sensors = Sensors(system.plant, believed.estimator.sensors)
        self._believed, self._model = believed, model

    def first_belief(self, block: int) -> Belief:
        """The first guess of the state is the model's own run under the reference controller."""
        reference = self._believed.control.reference
        return self.filter.first_belief(self._model.settled_state(reference, block, block))

    def read(self, block: int, state: Floats, ledger: Floats) -> Floats:
        """Return the plant's sensors at `block`, with its ledger since the last reading."""
        exact = self._sensors.show(state[None], self._sensors.metered(ledger[None]))[0]
        rng = np.random.default_rng([self._believed.seed, _SENSOR_STREAM, block % 2**32])
        return rng.normal(exact, self._sensors.noise)

    def follow(
        self, belief: Belief, block: int, commands: Floats, outlook: Floats, samples: Batch
    ) -> Belief:
        """Follow the plant from `block` through `commands`. `samples` are its run by blocks."""
        states, ledgers = samples.states[0], samples.ledgers[0]
        boundary = self._model.true_boundary(block, len(commands), outlook)
        for first in range(0, len(commands), self.filter.interval_blocks):
            last = min(first + self.filter.interval_blocks, len(commands))
            belief = self.filter.step(
                belief,
                Schedule.of_table(commands[first:last]),
                boundary.window(first, last - first),
                self.read(block + last, states[last], ledgers[last] - ledgers[first]),
                states[last, self.filter.coordinates.switches],
            )
        return belief
