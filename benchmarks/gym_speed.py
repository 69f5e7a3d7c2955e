"""Steps a second of the Gymnasium environments, beside those of Gymnasium's own vector of them."""

from functools import partial
from pathlib import Path
from typing import Any

import gymnasium
import pandas as pd

import whitebox_mpc as wb
from benchmarks.measure import fastest_s, print_table
from whitebox_mpc.gym import PlantEnv, PlantVectorEnv
from whitebox_mpc.units import BLOCKS_PER_DAY

HOUSE = Path(__file__).parents[1] / "examples/tariff/house.toml"
DAYS = 3


def steps_a_second(env: Any) -> float:
    """Resets are left out. Forecasts are realistic, and issued every 3 h."""
    env.reset(seed=1)
    env.action_space.seed(1)
    actions = [env.action_space.sample() for _ in range(DAYS * BLOCKS_PER_DAY)]
    seconds = fastest_s(lambda: [env.step(action) for action in actions], 5)
    return len(actions) * getattr(env, "num_envs", 1) / seconds


def main() -> None:
    scenario = wb.load_scenario(HOUSE)
    envs = {
        "`PlantEnv`": PlantEnv(scenario),
        "16 in `SyncVectorEnv`": gymnasium.vector.SyncVectorEnv([partial(PlantEnv, scenario)] * 16),
        **{f"`PlantVectorEnv` of {n:,}": PlantVectorEnv(scenario, n) for n in (16, 256, 4096)},
    }
    rates = pd.Series({name: steps_a_second(env) for name, env in envs.items()})
    table = {
        "steps a second": rates.map("{:,.0f}".format),
        "times one": (rates / rates.iloc[0]).round(1),
    }
    print_table(pd.DataFrame(table).rename_axis("environment").reset_index(), "gymnasium")


if __name__ == "__main__":
    main()
