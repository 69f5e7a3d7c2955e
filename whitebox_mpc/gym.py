"""Our plants as Gymnasium environments: one, or many in step with each other as one batch."""

import os
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from whitebox_mpc.control.episodes import Episodes
from whitebox_mpc.errors import InputError, install_extra
from whitebox_mpc.loading import load_scenario
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import Floats

try:
    import gymnasium
    from gymnasium.vector import AutoresetMode, VectorEnv
    from gymnasium.vector.utils import batch_space
except ImportError as error:
    raise ImportError(f"The environments need Gymnasium. {install_extra('gym')}") from error

__all__ = ["PlantEnv", "PlantVectorEnv"]

Observations = NDArray[np.float32]
Source = Scenario | str | os.PathLike[str] | None
#: No reading or input comes near this.
_FAR = 1e12


class _OverEpisodes:
    def __init__(self, scenario: Source, count: int, options: dict[str, Any]) -> None:
        loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self._episodes = episodes = Episodes(loaded, count, **options)
        #: The set point of each action, and the name of each entry of an observation.
        self.set_points, self.observation_names = episodes.set_points, episodes.observation_names
        size = len(self.observation_names)
        self._actions = gymnasium.spaces.Box(0, 1, (len(self.set_points),), np.float64)
        self._observations = gymnasium.spaces.Box(-_FAR, _FAR, (size,), np.float32)

    def actions_of(self, plans: pd.DataFrame) -> Floats:
        """Return an action for each row of a result's table `closed_loop_plans`."""
        return self._episodes.actions_of(plans)

    def totals(self) -> pd.DataFrame:
        """Return the totals of the episode so far, with a row for each plant."""
        return self._episodes.totals()

    @property
    def time(self) -> pd.Timestamp:
        return self._episodes.time


class PlantEnv(_OverEpisodes, gymnasium.Env[Observations, Floats]):
    """A step is a quarter of an hour, and its reward is the fall of `control.objective`."""

    def __init__(self, scenario: Source = None, render_mode: None = None, **options: Any) -> None:
        super().__init__(scenario, 1, options)
        self.action_space, self.observation_space = self._actions, self._observations

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        super().reset(seed=seed)
        return self._episodes.begin(self.np_random)[0], {}

    def step(self, action: ArrayLike) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        observations, rewards = self._episodes.advance(action, self._actions.shape)
        return observations[0], float(rewards[0]), False, self._episodes.has_ended, {}


class PlantVectorEnv(_OverEpisodes, VectorEnv[Observations, Floats, Any]):
    """All plants meet the same days. The step after an episode's last begins the next."""

    metadata: ClassVar[dict[str, Any]] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]

    def __init__(self, scenario: Source = None, num_envs: int = 1, **options: Any) -> None:
        if not (isinstance(num_envs, int) and num_envs > 0):
            raise InputError(f"num_envs = {num_envs!r}: use an integer of 1 or more.")
        super().__init__(scenario, num_envs, options)
        self.num_envs = num_envs
        self.single_action_space, self.single_observation_space = self._actions, self._observations
        self.action_space = batch_space(self._actions, num_envs)
        self.observation_space = batch_space(self._observations, num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        super().reset(seed=seed)
        return self._episodes.begin(self.np_random), {}

    def step(self, actions: ArrayLike) -> tuple[Observations, Any, Any, Any, dict[str, Any]]:
        episodes, count = self._episodes, self.num_envs
        if episodes.has_ended:
            observations, rewards = episodes.begin(self.np_random), np.zeros(count)
        else:
            observations, rewards = episodes.advance(actions, (count, len(self.set_points)))
        return observations, rewards, np.zeros(count, bool), np.full(count, episodes.has_ended), {}


gymnasium.register(
    "whitebox_mpc/Plant-v0",
    entry_point=f"{__name__}:PlantEnv",
    vector_entry_point=f"{__name__}:PlantVectorEnv",
)
