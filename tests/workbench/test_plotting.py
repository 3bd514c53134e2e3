import re

import numpy as np
import pandas as pd
import pytest

from ramair.modelling import RamairError
from ramair.workbench import plot, run

from .plants import altered


def test_panels_are_by_unit_and_in_display_units(room, tmp_path):
    result = run(room)
    assert sum(len(axes.lines) for axes in plot(result).axes) == 2  # no constant input
    figure = plot(result, tmp_path / "room.png", columns=["on", "T", "power", "heat"])
    assert [axes.get_ylabel() for axes in figure.axes] == ["°C", "kW", ""]
    assert figure.axes[0].lines[0].get_ydata()[0] == pytest.approx(6.85)
    assert [line.get_ydata()[0] for line in figure.axes[1].lines] == pytest.approx([1, 1])
    assert (tmp_path / "room.png").read_bytes()[:4] == figure._repr_png_()[:4] == b"\x89PNG"


def test_a_long_series_keeps_its_peaks_and_odd_names_stay_text(tmp_path):
    values = np.zeros(500_001)
    values[[123_457, 499_999]] = 7, -3
    result = pd.DataFrame({"time": np.arange(len(values)), r"_$\nonsense$": values})
    (axes,) = plot(result, tmp_path / "peaks.svg", title="$a^$").axes
    drawn = axes.lines[0].get_ydata()
    assert (drawn.max(), drawn.min(), len(drawn) < 10_000) == (7, -3, True)
    assert len(axes.get_legend().texts) == 1


def test_mistakes(tmp_path):
    result = pd.DataFrame({"time": [0, 1], "speed": [0, 1]})
    with pytest.raises(RamairError, match="Did you mean 'speed'"):
        plot(result, columns=["sped"])
    with pytest.raises(RamairError, match=r"\.png, \.svg or \.pdf"):
        plot(result, tmp_path / "plot.doc")


@pytest.mark.parametrize(
    ("definition", "shown", "label", "start"),
    [
        (b'name="Reaumur" factor="0.8" offset="-218.52"', b"Reaumur", "Reaumur", 5.48),
        (b'name="degF"', b"degF", "°F", 44.33),
    ],
)
def test_display_units_are_as_the_fmu_defines_them(room, tmp_path, definition, shown, label, start):
    def change(name, content):
        if name != "modelDescription.xml":
            return content
        content = re.sub(rb'name="degC"[^/]*', definition, content)
        return content.replace(b'displayUnit="degC"', b'displayUnit="%s"' % shown)

    result = run(altered(room, tmp_path / "other.fmu", change), stop=1)
    (axes,) = plot(result, columns=["T"]).axes
    assert (axes.get_ylabel(), axes.lines[0].get_ydata()[0]) == (label, pytest.approx(start))
    result.attrs["display_units"]["T"] = "degC"
    assert plot(result, columns=["T"]).axes[0].lines[0].get_ydata()[0] == pytest.approx(6.85)


def test_runs_are_overlaid_by_variable_in_one_colour_each(room):
    runs = {"mild": run(room, record=["air.T"]), "$hot": run(room, set={"heat": 2000})}
    panels = {axes.get_ylabel(): axes for axes in plot(runs).axes}
    assert list(panels) == ["T [°C]", "power [kW]", "heat [kW]", "air.T [°C]"]
    assert [line.get_ydata()[0] for line in panels["heat [kW]"].lines] == pytest.approx([1, 2])
    assert len({axes.lines[0].get_color() for axes in panels.values()}) == 1
    assert [text.get_text() for text in panels["T [°C]"].get_legend().texts] == ["mild", r"\$hot"]
    (lanes,) = plot(list(runs.values()), columns=["on"]).axes
    assert [text.get_text() for text in lanes.texts] == ["on, run 1", "on, run 2"]
