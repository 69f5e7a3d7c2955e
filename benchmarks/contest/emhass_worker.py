"""Solve with EMHASS, in its own environment. Requests and answers are lines of JSON."""

import asyncio
import copy
import json
import logging
import sys
import time
from functools import cache
from pathlib import Path
from typing import Any

import emhass
import pandas as pd
from emhass import utils
from emhass.optimization import Optimization

DATA = Path(emhass.__file__).with_name("data")
PATHS = {"associations_path": DATA / "associations.csv", "root_path": DATA.parent}
LOGGER = logging.getLogger("emhass")


def stay_offline(event: str, _: object) -> None:
    """Its defaults name a weather service and Home Assistant. The contest needs neither."""
    if event in ("socket.connect", "socket.getaddrinfo", "socket.sendto"):
        raise PermissionError("EMHASS may not use the network in a contest.")


@cache
def configured(changes: str) -> tuple[dict[str, Any], ...]:
    config = json.loads((DATA / "config_defaults.json").read_text()) | json.loads(changes)
    params = asyncio.run(utils.build_params(PATHS, {"time_zone": "UTC"}, config, LOGGER))
    return utils.get_yaml_parse(params, LOGGER)


class WithOpenFloor(Optimization):
    """Its switch between buffer and house is set beforehand, as a floor has none.

    With that switch free, a plan is not proven within its time limit of 45 s.
    """

    buffer_gives: list[float]

    def _add_deferrable_load_constraints(self, constraints: Any, *more: Any, **named: Any) -> Any:
        added = super()._add_deferrable_load_constraints(constraints, *more, **named)
        if self.optim_conf["tank_transfers"]:
            variables = {v.name(): v for each in constraints for v in each.variables()}
            constraints.append(variables["xfer_on_buffer_house"] == self.buffer_gives)
        return added


def solve(request: dict[str, Any]) -> dict[str, Any]:
    """As its `naive-mpc-optim` does, which builds the problem anew if it has heat stores."""
    retrieval, optimisation, plant = copy.deepcopy(configured(json.dumps(request["config"])))
    optimisation |= request["optimisation"]
    compiled = utils.compile_heat_topology(request["topology"])
    utils._extend_optim_conf_with_compiled_topology(optimisation, compiled, LOGGER)
    data = pd.DataFrame(request["series"])
    step = retrieval["optimization_time_step"]
    data.index = pd.date_range("2024-01-01", periods=len(data), freq=step, tz="UTC")
    names = "unit_load_cost", "unit_prod_price", "profit"
    started_s = time.perf_counter()
    problem = WithOpenFloor(
        retrieval, optimisation, plant, *names, PATHS, LOGGER, num_timesteps=len(data)
    )
    problem.buffer_gives = request["buffer_gives"]
    plan = problem.perform_naive_mpc_optim(
        data, data["pv_w"], data["load_w"], len(data), **request["battery"]
    )
    seconds, table = time.perf_counter() - started_s, plan.select_dtypes("number").to_dict("list")
    return {"status": problem.optim_status, "plan": table, "seconds": seconds}


def main() -> None:
    logging.disable(logging.WARNING)
    answers, sys.stdout = sys.stdout, sys.stderr
    sys.addaudithook(stay_offline)
    for line in sys.stdin:
        print(json.dumps(solve(json.loads(line))), file=answers, flush=True)


if __name__ == "__main__":
    main()
