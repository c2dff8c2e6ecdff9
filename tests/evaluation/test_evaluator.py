import inspect
from dataclasses import dataclass

import numpy as np
import pytest

import epiroutes as er
from epiroutes._base.errors import About, overheard, warn
from epiroutes._evaluation import Evaluator, draw_seed, takes_resources
from epiroutes._evaluation.draws import DrawnStudy, Draws


@dataclass(frozen=True, eq=False)
class Powers(DrawnStudy):
    kind = "powers"
    power: int

    def shapes(self):
        return {"y": ()}

    def settings(self):
        return {"power": self.power}

    def at(self, point, threads):
        warn(f"Doubt {point}.", About.PEAK if point == 3 else About.R0)
        return {"y": point**self.power}


def test_stages_share_a_checkpoint_and_its_seed_and_warnings_keep_their_figures(
    tmp_path, monkeypatch
):
    def work():
        model = er.load("mass-action")
        evaluator = Evaluator(model, workers=1, checkpoint=tmp_path)
        draws = Draws((), np.empty((5, 0)), evaluator.seed)
        with overheard(silently=True) as heard:
            found = [evaluator.run(Powers(model, draws, p), f"power-{p}")["y"][-1] for p in (1, 2)]
        return evaluator.seed, found, [(each, each.about) for each in heard]

    first = work()
    assert first[1] == [4, 16]
    assert [about for _, about in first[2]] == [{About.R0}, {About.PEAK}] * 2
    monkeypatch.setattr(Powers, "at", pytest.fail)
    assert work() == first


def test_drawn_seeds_fit_a_signed_32_bit_integer():
    model = er.load("mass-action")
    assert 2**30 < max(draw_seed(model, None) for _ in range(200)) < 2**31


def test_resources_are_spelled_out():
    @takes_resources
    def study(model, **resources):
        """Do it.

        Args:
            model: A model,
                any model.

        Returns:
            Nothing.
        """

    assert list(inspect.signature(study).parameters) == ["model", "workers", "client", "checkpoint"]
    assert "any model.\n    workers: How" in inspect.getdoc(study)
