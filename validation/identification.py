"""Learn a simulated plant's parameters from random starts: `python -m validation.identification`.

It prints the tables of docs/estimation.md and draws its figure.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import in_processes, print_table
from benchmarks.rehearsal import Rehearsal
from whitebox_mpc.units import Floats

FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "identification.png"
#: A start has converged if every parameter stays this near the truth from some day on.
TOLERANCE, STARTS, DAYS = 0.15, 12, 20
_LAYERS = (0.125, 0.375, 0.625, 0.875)
#: The paper's sensors: four layers a tank, the modules and the rooms; and two heat meters.
SENSORS = [
    ["room_c", 0.1],
    ["second_room_c", 0.1],
    ["pvt_c", 0.3],
    *([f"{tank}_at_{at}", 0.2] for tank in ("tank_c", "hot_water_tank_c") for at in _LAYERS),
    ["heat_pump_heat_kwh", 0.02],
    ["space_heating_kwh", 0.02],
]
IDENTIFIABLE = [
    "second_house.building.loss_factor",
    "second_house.building.sun_factor",
    "second_house.building.interior_kj_m2k",
    "tank.volume_m3",
    "hot_water_tank.volume_m3",
    "pvt.loss_w_m2k",
    "pvt.capacity_kj_m2k",
]
#: Each of these hides behind another, or hardly shows in these sensors.
DOUBTFUL = [
    "second_house.building.floor.u_w_m2k",
    "second_house.building.ventilation_per_h",
    "tank.loss_w_k",
    "tank.conductivity_w_mk",
    "ice_store.volume_m3",
]


def learn(case: tuple[int, list[str]]) -> tuple[Floats, Floats]:
    """Return each estimate over the truth every six hours, and the last spreads."""
    seed, keys = case
    settings = {
        "system": "pvt-ice",
        "seed": seed,
        "estimator.sensors": SENSORS,
        "estimator.learn": keys,
    }
    rehearsal = Rehearsal.of(settings, first_day=31, days=DAYS)
    beliefs = rehearsal.follow(
        rehearsal.tracker(2 ** np.random.default_rng(seed).uniform(-1, 1, len(keys)))
    )
    return np.exp([belief.logarithms for belief in beliefs]) / rehearsal.truth, beliefs[-1].spreads


def days_to_converge(ratios: Floats) -> Floats:
    """Return, along the time axis (the second last), from when on the ratio stays near 1."""
    outside = np.abs(ratios - 1) > TOLERANCE
    last_outside = (outside * np.arange(1, ratios.shape[-2] + 1)[:, None]).max(axis=-2)
    return np.where(outside[..., -1, :], np.inf, last_outside / 4)


def _draw(ratios: Floats, doubtful: Floats) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 6.5), layout="constrained")
    panels = figure.subplots(3, 4, sharex=True, sharey=True).ravel()
    series = [*np.moveaxis(ratios, 2, 0), *np.moveaxis(doubtful, 2, 0)[len(IDENTIFIABLE) :]]
    for panel, key, runs in zip(panels, IDENTIFIABLE + DOUBTFUL, series, strict=True):
        panel.axhspan(1 - TOLERANCE, 1 + TOLERANCE, color="0.9")
        colour = "#0072b2" if key in IDENTIFIABLE else "#d55e00"
        panel.plot(np.arange(runs.shape[1]) / 4, runs.T, color=colour, linewidth=0.8, alpha=0.7)
        panel.set_title(key.removeprefix("second_house."), fontsize=10)
        panel.set(yscale="log", ylim=(0.4, 2.5), xlim=(0, DAYS))
        panel.set_yticks([0.5, 1, 2], ["0.5", "1", "2"])
        panel.minorticks_off()
    figure.supxlabel("Days")
    figure.supylabel("Estimate over true value")
    figure.savefig(FIGURE, dpi=90)


def main() -> None:
    found = []
    for keys in (IDENTIFIABLE, IDENTIFIABLE + DOUBTFUL):
        runs = in_processes(learn, [(seed, keys) for seed in range(1, STARTS + 1)])
        ratios, spreads = (np.array(part) for part in zip(*runs, strict=True))
        days = days_to_converge(ratios)
        print(f"Days until each start has converged: {np.sort(days.max(axis=1))}\n")
        table = {
            "key": keys,
            "starts that converge": np.isfinite(days).sum(axis=0),
            "median days": np.median(days, axis=0),
            "worst error": [f"{error:.0%}" for error in np.abs(ratios[:, -1] - 1).max(axis=0)],
            "the filter's own spread": [f"{spread:.1%}" for spread in spreads.mean(axis=0)],
        }
        print_table(pd.DataFrame(table))
        found.append(ratios)
    _draw(*found)


if __name__ == "__main__":
    main()
