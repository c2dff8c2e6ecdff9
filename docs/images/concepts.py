"""Draw the pictures of the page on concepts: python docs/images/concepts.py"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import epiroutes as er

CASE, OTHER, LINE = "#D55E00", "#0072B2", "#555555"
RING = np.exp(2j * np.pi * (np.arange(9) + 0.25) / 9)  # People, as points of the complex plane.


def arrow(ax, start, end, style="solid", head="-|>"):
    props = {"arrowstyle": head, "color": LINE, "linestyle": style, "shrinkA": 7, "shrinkB": 7}
    ax.annotate("", (end.real, end.imag), (start.real, start.imag), arrowprops=props)


def routes():
    figure, axes = pyplot.subplots(1, 6, figsize=(11, 2.2), layout="constrained")
    names = "mass action", "network", "encounters", "households", "vector", "imports"
    for ax, name in zip(axes, names, strict=True):
        sizes = [40, 300, 40, 40, 40, 200, 40, 40, 40] if name == "encounters" else 90
        ax.scatter(RING.real, RING.imag, sizes, OTHER)
        ax.scatter(0, 0, 130, CASE)
        ax.set(title=name, xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), aspect=1)
        ax.axis("off")
    for person in RING:
        arrow(axes[0], 0, person, "dotted")
    for person in RING[[1, 5]]:
        arrow(axes[1], 0, person)
        arrow(axes[2], 0, 0.95 * person, "dotted")
    arrow(axes[1], RING[1], RING[2], head="-")
    arrow(axes[2], 0, RING[7], "dotted")
    for person in RING[:3]:
        arrow(axes[3], 0, person)
    for first, second in ((0, 1), (1, 2), (0, 2)):
        arrow(axes[3], RING[first], RING[second], head="-")
    mosquito = 0.1 - 0.55j
    axes[4].scatter(mosquito.real, mosquito.imag, 90, "#009E73", marker="X")
    arrow(axes[4], 0, mosquito, "dotted")
    for person in RING[[5, 8]]:
        arrow(axes[4], mosquito, person, "dotted")
    arrow(axes[5], -1.39 + 0.75j, 0j)
    return figure


def model(size, cases, **keys):
    """Made up: R0 is 1.6."""
    return er.Model.from_dict(
        {
            "format": 1,
            "time_unit": "week",
            "population": {"size": size, "initial_cases": cases},
            "stages": [{"name": "ill", "mean": 1}],
            "routes": {"contact": {"kind": "mass-action", "rates": {"ill": 1.6}}},
            "run": {"until": 26, "points": 105, "runs": 12, "seed": 1},
        }
        | keys
    )


def pair(*panels):
    figure, axes = pyplot.subplots(1, 2, figsize=(10, 2.8), layout="constrained", sharey=True)
    for ax, (title, smooth, curves) in zip(axes, panels, strict=True):
        curve = er.solve(smooth)
        ax.plot(curve.t, 100 * np.transpose(curves), color=OTHER, alpha=0.5, lw=1)
        ax.plot(curve.t, 100 * curve["ill"], color="black", lw=2, label="the equations")
        ax.set(title=title, xlabel="weeks", xlim=(0, 26))
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].set_ylabel("% ill")
    axes[0].legend(frameon=False)
    return figure


def by_runs(title, size, cases):
    return title, model(size, cases), er.simulate(model(size, cases))["ill"]


def by_drift():
    paths = np.random.default_rng(1).normal(0, 0.07, (12, 26)).cumsum(axis=1)
    curves = [er.solve(model(10**6, 5000, drift={"path": path}))["ill"] for path in paths]
    return "Drift, among a million people", model(10**6, 5000), curves


if __name__ == "__main__":
    for name, figure in {
        "routes": routes(),
        "runs": pair(
            by_runs("200 initial cases", 20_000, 200), by_runs("2 initial cases", 20_000, 2)
        ),
        "chance-and-drift": pair(by_runs("Chance, among 1,000 people", 1000, 5), by_drift()),
    }.items():
        figure.savefig(Path(__file__).with_name(f"{name}.png"), dpi=100)
