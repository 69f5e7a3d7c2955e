"""The settings that are learned, as logarithms, and the parameters that follow from them."""

from collections.abc import Collection, Sequence
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.loading.layers import SAME_FOR_THE_PLANNER
from whitebox_mpc.loading.messages import bounds_of, walk
from whitebox_mpc.loading.parts import preset_tables
from whitebox_mpc.plant.catalogue import build_deck
from whitebox_mpc.plant.engine.protocol import Plant
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.base import with_values
from whitebox_mpc.units import Floats

#: No value strays further than this factor from where it started.
WIDEST_FACTOR = 20.0
#: The parameters' slopes are taken anew when a logarithm enters another cell of this width.
_CELL, _NUDGE = 0.1, 1e-4
#: Any further along a slope, a parameter might change its sign.
_REACH = 0.6


class Learnable:
    """Building a plant's parameters takes a millisecond or more. So it is done for the mean only,
    and the sigma points, which lie close by, follow the slopes.
    """

    def __init__(
        self,
        scenario: Scenario,
        plant: Plant,
        keys: Sequence[str],
        widest: Floats | float = WIDEST_FACTOR,
        required: Collection[str] | None = None,
    ) -> None:
        """Keys that are not `required` may be without effect. By default all are."""
        self.keys, self._scenario, self._plant = tuple(keys), scenario, plant
        fields = dict(walk(build_deck(scenario).declared))
        for key in keys:
            if key.partition(".")[0] in preset_tables().keys() - scenario.parts:
                raise InputError(
                    f"estimator.learn: {key} is no parameter of this plant. Remove it."
                )
            if key not in fields:
                raise InputError(f"estimator.learn: there is no '{key}'. {suggest(key, fields)}")
            value = attrgetter(key)(scenario)
            if (
                not isinstance(value, float)
                or value <= 0
                or key.partition(".")[0] in SAME_FOR_THE_PLANNER
            ):
                raise InputError(
                    f"estimator.learn: {key} = {value!r} cannot be learned. "
                    "Name a positive quantity of the house or its equipment."
                )
        values = np.array([attrgetter(key)(scenario) for key in keys], float)
        # A user's own part need not declare a range.
        ranges = [
            bounds if len(bounds := bounds_of(fields[key])) == 2 else [0, np.inf] for key in keys
        ]
        low, high = np.array(ranges).reshape(-1, 2).T
        self.start, self._starts, self._range = np.log(values), values, (low, high)
        self.lowest = np.log(np.maximum(low, values / widest))
        self.highest = np.log(np.minimum(high, values * widest))
        self._slopes: tuple[Floats, Floats] | None = None
        self._last: tuple[Floats, NDArray[Any]] | None = None
        for key, slopes in zip(keys, self._slopes_near(self.start), strict=True):
            if not slopes.any() and (required is None or key in required):
                raise InputError(
                    f"estimator.learn: {key} is no parameter of this plant, or acts only on its "
                    "weather and loads. Remove it; for the windows' sun, learn building.sun_factor."
                )

    def values(self, logarithms: Floats) -> dict[str, float]:
        # By way of the start, so that it is met exactly; and rounding must not leave the range.
        values = np.clip(self._starts * np.exp(logarithms - self.start), *self._range)
        return dict(zip(self.keys, values.tolist(), strict=True))

    def scenario_at(self, logarithms: Floats) -> Scenario:
        return with_values(self._scenario, self.values(logarithms))

    def parameters_at(self, logarithms: Floats) -> NDArray[Any]:
        if not self.keys:
            return self._plant.parameters
        # A plan asks for those that the filter's next step starts from.
        last = self._last
        if last is None or not np.array_equal(logarithms, last[0]):
            parameters = self._plant.parameters_for(self.scenario_at(logarithms))
            self._last = last = logarithms.copy(), parameters
        return last[1].copy()

    def rows(self, logarithms: Floats) -> NDArray[Any]:
        """Return parameters for each row of logarithms. Those of the first are exact."""
        centre = self.parameters_at(logarithms[0])
        if not self.keys:
            return centre
        slopes = self._slopes_near(logarithms[0])
        varied = slopes.any(axis=0)
        rows = np.tile(centre.view(np.float64), (len(logarithms), 1))
        rows[:, varied] += np.clip(logarithms - logarithms[0], -_REACH, _REACH) @ slopes[:, varied]
        return rows.view(centre.dtype)[:, 0]

    def _slopes_near(self, logarithms: Floats) -> Floats:
        """They depend on the cell alone, so that a resumed run finds the same."""
        anchor = self.start + _CELL * np.rint((logarithms - self.start) / _CELL)
        anchor = np.clip(anchor, self.lowest, self.highest)
        if self._slopes is None or not np.array_equal(anchor, self._slopes[0]):
            base = self.parameters_at(anchor).view(np.float64)
            steps = np.where(anchor + _NUDGE > self.highest, -_NUDGE, _NUDGE)
            nudged = [self.parameters_at(anchor + nudge) for nudge in np.diag(steps)]
            slopes = np.reshape([row.view(np.float64) - base for row in nudged], (-1, base.size))
            # A whole number, seen as a float, is next to nothing. It keeps the mean's value.
            self._slopes = anchor, np.where(np.abs(slopes) > 1e-200, slopes / steps[:, None], 0)
        return self._slopes[1]
