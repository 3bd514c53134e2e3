"""Draw the README's plots: that of its test, and a jammed louvre under the three algorithms."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

from matplotlib.figure import Figure

from ramair.components.units import CELSIUS
from ramair.workbench import run
from ramair.workbench.testing.collection import collecting

LABELS = ("Original: trips", "Pauses on a prediction", "Limits the slope")
COLOURS = ("#D55E00", "#0072B2", "#009E73")


def draw_requirement() -> None:
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    names: dict = {}
    exec(re.findall(r"```python\n(.*?)```", readme, re.DOTALL)[0], names)
    with collecting() as verdicts, suppress(AssertionError):
        next(test for name, test in names.items() if name.startswith("test_"))()
    verdicts[0].plot().savefig(Path(__file__).with_name("requirement.png"), dpi=100)


def draw_algorithms() -> None:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    heat, wing = figure.subplots(1, 2)
    for algorithm, (label, colour) in enumerate(zip(LABELS, COLOURS, strict=True)):
        settings = {"louvre_jammed": True, "algorithm": algorithm}
        result = run("bleed-air", set=settings, stop=70, step=0.05)
        until_trip = result[~result.tripped]
        heat.plot(until_trip.time, until_trip.T_supply - CELSIUS, color=colour, label=label)
        if result.tripped.any():
            heat.plot(
                until_trip.time.iloc[-1], until_trip.T_supply.iloc[-1] - CELSIUS, "x", color=colour
            )
        wing.plot(result.time, result.p_ice / 1e5, color=colour)
    heat.axhline(260, color="grey", linestyle="--", linewidth=1)
    heat.annotate("trip limit", (16, 263), color="grey")
    heat.legend(frameon=False, loc="lower right")
    for axes, quantity in ((heat, "Supply temperature [°C]"), (wing, "Wing duct pressure [bar]")):
        axes.set(xlabel="Time [s]", ylabel=quantity, xlim=(15, 70))
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle("bleed-air: ice protection opens while the cooling louvre is jammed")
    figure.savefig(Path(__file__).with_name("bleed-air.png"), dpi=110)


if __name__ == "__main__":
    draw_requirement()
    draw_algorithms()
