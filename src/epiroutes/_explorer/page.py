"""The controls of one open page, and what each does."""

import html
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from bokeh.document import Document
from bokeh.layouts import column, row
from bokeh.models import CustomJS, CustomJSTickFormatter
from bokeh.models.widgets import Button, CheckboxGroup, Slider

from epiroutes._base.errors import ComputationError, InputError, overheard
from epiroutes._base.text import printable
from epiroutes._explorer import choices
from epiroutes._explorer.charts import Charts, figures_table, label, text_block
from epiroutes._explorer.findings import RUNS, Findings, findings_of, runs_of
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of

_WAIT = 5  # Milliseconds, in which the moves of a dragged slider are gathered into one.
_SIDE = 300  # Pixels.
_DIGITS = "return tick.toLocaleString('en', {maximumSignificantDigits: 4})"
_DOWNLOAD = """
const link = document.createElement("a")
link.href = URL.createObjectURL(new Blob([button.tags[0]], {type: "application/toml"}))
link.download = "explored.toml"
link.click()
"""


class Page:
    def __init__(self, model: Model, before: Findings, document: Document) -> None:
        self._first = self._switched = self._shown = model
        self._before = self._now = before
        self._document, self._charts = document, Charts(model, before)
        self._values: dict[str, float] = {}  # Only those whose sliders have been moved.
        self._is_due = self._is_following = False
        self._seed = 0
        self._table, self._messages = text_block(), text_block(sizing_mode="stretch_width")
        self._sliders = {name: self._slider(name) for name in model.parameters}
        self._scenario_names = list(spec_of(model).scenarios)
        self._intervention_names = list(dict.fromkeys(p.name for p in system_of(model).periods))
        self._scenarios = self._switches(self._scenario_names, on=False)
        self._interventions = self._switches(self._intervention_names, on=True)
        self._switched_as: object = [], []
        self._download = Button(label="Download the model")
        self._download.js_on_click(CustomJS(args={"button": self._download}, code=_DOWNLOAD))
        self._show(model, before)
        self._say(before.warnings)
        document.title = "EpiRoutes"
        document.add_root(self._layout())

    def _layout(self) -> Any:
        add_runs, reset = Button(label=f"Add {RUNS} runs"), Button(label="Start again")
        add_runs.on_click(self._add_runs)
        reset.on_click(self._reset)
        side: list[Any] = []
        sections: dict[str, list[Any]] = {
            "Scenarios": [self._scenarios] * bool(self._scenario_names),
            "Interventions": [self._interventions] * bool(self._intervention_names),
            "Parameters": list(self._sliders.values()),
        }
        for title, controls in sections.items():
            side += [text_block(f"<h2>{title}</h2>"), *controls] if controls else []
        name = text_block(f"<h1>{html.escape(printable(self._first.name))}</h1>")
        buttons = row(add_runs, self._download, reset)
        heading, main, *counts = self._charts.blocks
        figures = row(self._table, self._messages, sizing_mode="stretch_width")
        shown = column(name, figures, heading, main, buttons, *counts)
        shown.sizing_mode = "stretch_width"
        controls_style: Any = {"max-height": "96vh", "overflow": "hidden auto"}
        left = column(*side, width=_SIDE + 30, styles=controls_style)
        return row(left, shown, sizing_mode="stretch_width", margin=12, spacing=12)

    def _slider(self, name: str) -> Slider:
        slider = Slider(
            **choices.span_of(self._first, name)._asdict(),
            value=self._first.parameters[name],
            title=re.sub(r"([$\\])", "\\1\u200b", label(self._first, name)),  # Or it may be TeX.
            format=CustomJSTickFormatter(code=_DIGITS),
            width=_SIDE,
        )
        slider.on_change("value", partial(self._moved, name))
        return slider

    def _switches(self, names: list[str], on: bool) -> CheckboxGroup:
        labels = [label(self._first, name) for name in names]
        switches = CheckboxGroup(labels=labels, active=list(range(len(names))) * on, width=_SIDE)
        switches.on_change("active", lambda attr, old, new: self._ask_for_update())
        return switches

    def _moved(self, name: str, attr: str, old: float, new: float) -> None:
        if not self._is_following:
            self._values[name] = float(f"{new:.12g}")
            self._ask_for_update()

    def _reset(self) -> None:
        self._values.clear()
        self._scenarios.active = []
        self._interventions.active = list(range(len(self._intervention_names)))
        self._ask_for_update()

    def _ask_for_update(self) -> None:
        if not self._is_due:
            self._is_due = True
            self._document.add_timeout_callback(self._update, _WAIT)

    def _update(self) -> None:
        self._is_due = False
        with self._reporting() as warnings:
            self._switch()
            model = self._switched.with_parameters(**self._values)
            self._show(model, findings_of(model))
            warnings += self._now.warnings

    def _switch(self) -> None:
        scenarios = [self._scenario_names[i] for i in sorted(self._scenarios.active)]
        running = self._interventions.active
        stopped = [name for i, name in enumerate(self._intervention_names) if i not in running]
        if (scenarios, stopped) != self._switched_as:
            old, new = self._switched.parameters, choices.switched(self._first, scenarios, stopped)
            # A scenario that sets a parameter takes its slider over.
            self._values = {k: v for k, v in self._values.items() if old[k] == new.parameters[k]}
            self._switched, self._switched_as = new, (scenarios, stopped)

    def _show(self, model: Model, now: Findings) -> None:
        self._shown, self._now = model, now
        self._charts.show(now)
        self._table.text = figures_table(model, now, self._before)
        self._download.tags = [choices.model_file(model, self._values)]
        self._is_following = True  # Formulas and scenarios move the sliders that were left alone.
        for name, slider in self._sliders.items():
            if name not in self._values and (value := model.parameters[name]) != slider.value:
                ends = {"start": min(slider.start, value), "end": max(slider.end, value)}
                slider.update(**ends, value=value)
        self._is_following = False

    def _add_runs(self) -> None:
        self._seed += 1
        with self._reporting() as warnings:
            self._charts.show_runs(runs_of(self._shown, self._now.curves.times, self._seed))
            warnings += [f"The thin lines are {RUNS} runs.", *self._now.warnings]

    @contextmanager
    def _reporting(self) -> Iterator[list[str]]:
        """Show the warnings of some work. If it fails, show why, and keep the last picture."""
        try:
            with overheard(silently=True) as heard:
                yield heard
        except (InputError, ComputationError) as error:
            self._say([str(error), "The picture is of the last values that worked."], "error")
        else:
            self._say(heard)

    def _say(self, messages: list[str], kind: str = "note") -> None:
        said = (html.escape(printable(each)) for each in dict.fromkeys(messages))
        self._messages.text = "".join(f'<p class="{kind}">{each}</p>' for each in said)
