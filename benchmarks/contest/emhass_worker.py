"""Solve with EMHASS, in its own environment. Requests and answers are lines of JSON."""

import asyncio
import copy
import json
import logging
import sys
import time
from pathlib import Path
from typing import Any

import emhass
import pandas as pd
from emhass import utils
from emhass.optimization import Optimization

DATA = Path(emhass.__file__).with_name("data")
PATHS = {"associations_path": DATA / "associations.csv", "root_path": DATA.parent}
LOGGER = logging.getLogger("emhass")


def configured(changes: dict[str, Any]) -> tuple[dict[str, Any], ...]:
    config = json.loads((DATA / "config_defaults.json").read_text()) | changes
    params = asyncio.run(utils.build_params(PATHS, {"time_zone": "UTC"}, config, LOGGER))
    return utils.get_yaml_parse(params, LOGGER)


def solve(request: dict[str, Any], configs: tuple[dict[str, Any], ...]) -> dict[str, Any]:
    """As its `naive-mpc-optim` does, which builds the problem anew if it has heat stores."""
    retrieval, optimisation, plant = copy.deepcopy(configs)
    optimisation |= request["loads"]
    if request["topology"]:
        compiled = utils.compile_heat_topology(request["topology"])
        utils._extend_optim_conf_with_compiled_topology(optimisation, compiled, LOGGER)
    data = pd.DataFrame(request["series"])
    step = retrieval["optimization_time_step"]
    data.index = pd.date_range("2024-01-01", periods=len(data), freq=step, tz="UTC")
    names = "unit_load_cost", "unit_prod_price", "profit"
    problem = Optimization(
        retrieval, optimisation, plant, *names, PATHS, LOGGER, num_timesteps=len(data)
    )
    plan = problem.perform_naive_mpc_optim(
        data, data["pv_w"], data["load_w"], len(data), **request["battery"]
    )
    return {"status": problem.optim_status, "plan": plan.select_dtypes("number").to_dict("list")}


def main() -> None:
    logging.disable(logging.WARNING)
    answers, sys.stdout = sys.stdout, sys.stderr
    configs = configured(json.loads(sys.stdin.readline()))
    for line in sys.stdin:
        started_s = time.process_time()
        answer = solve(json.loads(line), configs)
        print(json.dumps(answer | {"seconds": time.process_time() - started_s}), file=answers)
        answers.flush()


if __name__ == "__main__":
    main()
