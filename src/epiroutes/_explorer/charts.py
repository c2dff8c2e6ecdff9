"""The page's pictures and its table. Users' names go only into HTML, and are escaped there."""

import html
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, NumeralTickFormatter
from bokeh.models.widgets import Div
from bokeh.plotting import figure

from epiroutes._base.arrays import FloatArray
from epiroutes._base.text import percent, plural, printable, reproduction
from epiroutes._explorer.findings import Curves, Findings
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._observations import Evidence, Series
from epiroutes._plots.drawing.style import GREY, INK, route_colours

_STYLE = """
:host { font-size: 15px; }
h1 { font-size: 22px; margin: 0; }
h2 { font-size: 15px; margin: 10px 0 0; }
p { margin: 4px 0; }
td, th { padding: 1px 22px 1px 0; text-align: right; font-variant-numeric: tabular-nums; }
th:first-child { text-align: left; font-weight: normal; }
td:last-child { color: #666; }
.error { color: #a3200b; }
"""


def text_block(markup: str = "", **keys: Any) -> Div:
    return Div(text=markup, disable_math=True, stylesheets=[_STYLE], **keys)


def label(model: Model, name: str) -> str:
    return printable(spec_of(model).report.labels.get(name, name))


def figures_table(model: Model, now: Findings, before: Findings) -> str:
    rows = [
        ("R0", [reproduction(each.r0) for each in (now, before)]),
        ("People infected in the end", [f"{each.infected:,.0f}" for each in (now, before)]),
    ]
    for name, colour in route_colours(system_of(model)).items():
        shares = [each.shares[name] for each in (now, before)]
        title = f'<b style="color: {colour}">▬</b> Share by {html.escape(label(model, name))}'
        rows.append((title, ["none" if share is None else percent(share) for share in shares]))
    body = "".join(
        f"<tr><th>{title}</th><td><b>{first}</b></td><td>{second}</td></tr>"
        for title, (first, second) in rows
    )
    return f'<table id="figures"><tr><th></th><th>Now</th><th>As it was</th></tr>{body}</table>'


class Charts:
    """New infections over time, then each series of counts."""

    def __init__(self, model: Model, before: Findings) -> None:
        self._model, self._calendar = model, spec_of(model).calendar
        self._lines = ColumnDataSource(self._columns(before.curves))
        self._runs = ColumnDataSource({"x": [], "y": []})
        self._expected: dict[str, Any] = {}
        main, unit = self._figure(340), spec_of(model).time_unit or "unit of time"
        main.multi_line("x", "y", source=self._runs, color=GREY, alpha=0.35)
        _dashed(main, self._x(before.curves.times), before.curves.total)
        for index, colour in enumerate(route_colours(system_of(model)).values()):
            main.line("x", f"route {index}", source=self._lines, color=colour, width=2)
        main.line("x", "total", source=self._lines, color=INK, width=3)
        key = "Black is the total, and dashed is the total as it was."
        self.blocks = [_heading(f"New infections per {unit}", key), main]
        tables = [getattr(each, "file", True) for each in spec_of(model).observations.values()]
        for series in Evidence.of(model).observations if all(tables) else ():
            if isinstance(series, Series):
                self._add_counts(series, before)

    def show(self, now: Findings) -> None:
        self._lines.data = self._columns(now.curves)
        self.show_runs(now.runs)
        for name, source in self._expected.items():
            x = source.data["x"]
            source.data = {"x": x, "y": now.expected.get(name, np.full(len(x), np.nan))}

    def show_runs(self, runs: Curves | None) -> None:
        totals = [] if runs is None else list(runs.total)
        self._runs.data = {"x": [self._x(runs.times) for _ in totals if runs], "y": totals}

    def _add_counts(self, series: Series, before: Findings) -> None:
        x = self._x(np.mean(series.spans(self._model), axis=0))
        expected = before.expected.get(series.name, np.full(len(x), np.nan))
        source = self._expected[series.name] = ColumnDataSource({"x": x, "y": expected})
        chart = self._figure(220)
        _dashed(chart, x, expected)
        chart.line("x", "y", source=source, color=INK, width=2)
        chart.scatter(x, series.rows, color=GREY, size=6)
        key = "Dots were observed, and lines are expected."
        if series.own.get("reporting"):
            key += " The share that is reported is whichever fits them best."
        self.blocks += [_heading(f"Reported: {label(self._model, series.name)}", key), chart]

    def _figure(self, height: int) -> Any:
        axis: Any = "datetime" if self._calendar else "linear"
        keys: dict[str, Any] = {"height": height, "sizing_mode": "stretch_width", "tools": ""}
        chart: Any = figure(x_axis_type=axis, toolbar_location=None, **keys)
        chart.y_range.start, chart.x_range.range_padding = 0, 0
        chart.yaxis.formatter = NumeralTickFormatter(format="0,0[.][00000]")
        chart.axis.major_label_text_font_size, chart.axis.minor_tick_line_color = "13px", None
        unit = spec_of(self._model).time_unit
        if not self._calendar and (unit is None or unit.isalpha()):  # Bokeh reads $$ as TeX.
            chart.xaxis.axis_label = plural(unit) if unit else "time"
        return chart

    def _columns(self, curves: Curves) -> dict[str, Any]:
        routes = {f"route {i}": each for i, each in enumerate(curves.by_route.values())}
        return {"x": self._x(curves.times), "total": curves.total, **routes}

    def _x(self, times: FloatArray) -> Any:
        if self._calendar is None:
            return times
        seconds = np.rint(times * self._calendar.days * 86_400).astype("timedelta64[s]")
        return np.datetime64(self._calendar.start) + seconds


def _dashed(chart: Any, x: Any, y: FloatArray) -> None:
    chart.line(x, y, color=GREY, width=2, line_dash="dashed")


def _heading(title: str, key: str) -> Div:
    return text_block(f"<h2>{html.escape(printable(title))}</h2><p>{key}</p>")
