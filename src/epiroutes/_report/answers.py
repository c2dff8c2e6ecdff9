"""The briefing's sentences: where things stand, how it spreads, what would help, and how sure."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiroutes._base.errors import About
from epiroutes._base.text import reproduction
from epiroutes._evaluation.draws import uncertain
from epiroutes._report import evidence, wording
from epiroutes._report.briefing import Briefing
from epiroutes._report.figures import Figure
from epiroutes._report.scales import Range
from epiroutes._report.words import capital, chance, counted, listed
from epiroutes._studies.engines import is_fitted

_MOSTLY = 0.95
_MOST_ROUTES = 4
# The least chance that each word stands for. These are the IPCC's, but for the first word.
_SURE = {0.99: "almost certainly ", 0.9: "very likely ", 0.66: "probably "}


class Answer(NamedTuple):
    question: str
    text: str
    about: tuple[About, ...]


def lead(briefing: Briefing) -> list[str]:
    """The first sentence has where things stand, what comes next, and how sure that is."""
    job = briefing.job
    if job.overview.last_data is not None:
        return list(filter(None, _at_last_data(briefing)))
    if job.leads_with_runs:
        infected = briefing.figures["infected"].phrase("people")
        return [take_off(briefing), f"On average it infects {infected}."]
    said = _from_the_start(briefing)
    if briefing.shows_runs and not job.is_conditional:
        said.append(take_off(briefing))
        if not job.chance and briefing.chosen.mean() < _MOSTLY:
            said.append("The figures below are for an outbreak that does take off.")
    return list(filter(None, said))


def answers(briefing: Briefing) -> list[Answer]:
    found = [
        Answer("How it spreads", _routes(briefing), (About.SHARES,)),
        Answer("What would help", _action(briefing), (About.AVERTED,)),
    ]
    return [each for each in found if each.text]


def _how_sure(share: float) -> str | None:
    """A word for a chance, or None if it is too near to even."""
    return next((word for least, word in _SURE.items() if share >= least), None)


def _at_last_data(briefing: Briefing) -> list[str]:
    words, figures = briefing.words, briefing.studied
    now, over = words.on(evidence.last_data(briefing)), figures.values.get("over_now", 0)
    sure, more = _how_sure(over), ""
    if sure:
        state = f"the outbreak is {sure}over"
    elif "r_latest" in figures:
        latest = figures["r_latest"]
        drawn = {**figures.inputs, **figures.chance}.get("r_latest", np.empty(0))
        drawn = drawn[np.isfinite(drawn)]
        growing = float(np.mean(drawn > 1)) if len(drawn) > 1 else float(latest.value > 1)
        sure = _how_sure(max(growing, 1 - growing)) if len(drawn) > 1 else ""
        state = f"the outbreak is {sure}{'growing' if growing > 0.5 else 'dying away'}"
        if sure is None:
            state = "it is unclear whether the outbreak is growing or dying away"
        more = f"Each case now infects {latest.phrase('others')}."
    else:
        state = f"about {figures['infected_now'].phrase('people')} are infected"
    ahead = evidence.ahead(briefing)
    first = f"{capital(now)} {state}{f', and if nothing changes {ahead}' * bool(ahead)}."
    if "over_now" not in figures:
        return [first, more]
    may_return = over >= 0.01 and words.system.last_import > (briefing.job.overview.last_data or 0)
    again = ", though imports may start it again" * may_return
    return [first, more, f"The chance that it is over is {chance(over)}{again}."]


def _from_the_start(briefing: Briefing) -> list[str]:
    job, figures, words = briefing.job, briefing.figures, briefing.words
    facts, system = job.analysis, words.system
    if not system.initial_infected and not system.is_imported:
        return [wording.verdict(facts)]
    among = f" among {words.names(briefing.groups)}" * bool(briefing.groups)
    infected = figures["infected"].phrase(f"people{among}")
    spreads = facts._spreads(facts.r0)
    if job.solution is None:  # Only the runs can say what the control does.
        peak = f"peaks around {figures['peak_time']} and " * ("peak_time" in figures)
        sure = _sureness(briefing, spreads)
        trend = "grows" if spreads else "fades"
        return [
            f"With the planned control, the outbreak {peak}infects about {infected} in all.",
            f"With no control it {'may or may not grow' if sure is None else sure + trend}.",
        ]
    over_time = job.solution.reproduction
    # An intervention at time 0 is no part of R0, so its draws then say nothing of the start.
    sure = _sureness(briefing, spreads) if spreads == (over_time[0] > 1) else ""
    if sure is None:
        return [f"It is unclear whether the outbreak will grow. It infects about {infected}."]
    if over_time.max() <= 1:
        return [
            f"The outbreak {sure}cannot keep spreading, and infects about {infected} in all.",
            f"Each case infects at most {reproduction(float(over_time.max()))} others.",
            "Imports bring new cases while they last." * system.is_imported,
        ]
    start = f"{sure}grows at first" if over_time[0] > 1 else "shrinks at first but grows later"
    if job.chance:
        return [f"The outbreak {start}, and in the end infects about {infected}."]
    peak = f", peaks around {figures['peak_time']}" * (figures.values.get("peak_time", 0) > 0)
    return [f"The outbreak {start}{peak} and then dies away, having infected about {infected}."]


def _sureness(briefing: Briefing, spreads: bool) -> str | None:
    """How often what is not known gives the same verdict."""
    figures, facts = briefing.studied, briefing.job.analysis
    drawn = {**figures.inputs, **figures.chance}.get("r0", np.empty(0))
    same = [facts._spreads(r0) == spreads for r0 in drawn[np.isfinite(drawn)]]
    return _how_sure(float(np.mean(same))) if same and uncertain(briefing.job.model) else ""


def take_off(briefing: Briefing) -> str:
    job = briefing.job
    if not job.outcomes:
        return ""
    count, grew = job.run_count, int(job.outcomes.took_off.sum())
    how_many = "all" if grew == count else f"{grew:,} of" if grew else "none of the"
    runs = f"{how_many} {count:,} simulations" if count > 1 else "the one simulation"
    least = job.outcomes.min_cases
    if not job.leads_with_runs and not briefing.is_large:
        reached = "not reached" if count == 1 and not grew else "reached"
        return f"A total of {counted(least, 'infection')} was {reached} in {runs}."
    took = "did not take off" if count == 1 and not grew else "took off"
    said = f"outbreak {took} ({least} or more infections) in {runs}."
    if job.leads_with_runs:
        return f"On this network of {job.outcomes.size:,} people, an {said}"
    return f"An {said}"


def _routes(briefing: Briefing) -> str:
    figures, words = briefing.figures, briefing.words
    if len(words.spec.routes) < 2:
        return "".join(f"The model has one route, {words.name(n)}." for n in words.spec.routes)
    if not figures.values["infections"]:
        return ""
    pooled = figures.pooled()
    names = sorted(pooled, key=lambda name: not pooled[name])[:_MOST_ROUTES]
    so_far = f"share_so_far:{names[0]}" in figures
    first, *rest = (
        (words.by(name), figures[f"{'share_so_far' if so_far else 'share'}:{name}"])
        for name in names
    )
    whole = "of infections so far" if so_far else "of infections"
    parts = [f"{first[1].phrase(whole)} are {first[0]}"]
    said = f"{capital(listed(parts + [f'{share.phrase()} {name}' for name, share in rest]))}."
    if pooled[names[0]] and (key := f"prevented:{names[0]}") in figures:
        stop = "By the equations, stopping" if briefing.job.chance else "Stopping"
        said += f" {stop} all spread {first[0]} would prevent {figures[key].phrase()}."
    return said


def _action(briefing: Briefing) -> str:
    overview, words = briefing.job.overview, briefing.words
    averted = {n: briefing.averted(n, "infections", briefing.groups) for n in overview.scenarios}
    if not averted:
        return _action_without_scenarios(briefing)
    decisions = {each.scenario: each for each in overview.decisions(briefing.groups)}
    # Runs that die out avert nothing, so their median can hide what a scenario is worth.
    worth = {n: decisions[n].mean_averted if overview.chance else averted[n].value for n in averted}
    worst, best = (pick(worth, key=worth.__getitem__) for pick in (min, max))
    if worth[best] < 0.5:
        said = "No scenario does better than what is already planned."
        worse = f" {words.title(worst)}: {_effect(averted[worst], worth[worst])}."
        return said + worse * (worth[worst] <= -0.5)
    said, ranked = f"{words.title(best)}: {_effect(averted[best], worth[best])}.", decisions[best]
    if len(averted) > 1 and ranked.best.trials > 1:
        said += f" The chance that it is the best scenario is {chance(ranked.best.share)}."
    if ranked.tied_with:
        others = counted(len(ranked.tied_with), "other choice")
        said += f" It is too close to rank against {others}."
    return said


def _effect(averted: Figure, mean: float) -> str:
    """If most runs are not changed, it is the mean that says what a scenario does."""
    if abs(averted.value) < 0.5:
        return replace(averted, value=mean).phrase("infections on average")
    return averted.phrase("infections")


def _action_without_scenarios(briefing: Briefing) -> str:
    figures, facts = briefing.studied, briefing.job.analysis
    if figures.values.get("over_now", 0) > 0.5:
        more = chance(1 - figures["over_now"].value)
        return f"Keep looking for cases: the chance that someone is still infected is {more}."
    if (latest := figures.values.get("r_latest", math.nan)) > 1:
        return (
            f"The growth stops once each case infects {1 - 1 / latest:.0%} fewer people than now."
        )
    if (high := max((r.high for r in figures["r_latest"].ranges.values()), default=0)) > 1:
        fewer = f"{1 - 1 / high:.0%} fewer people"
        return f"It may still be growing. To be sure that it ends, each case must infect {fewer}."
    if latest > 0:
        more = f"{1 / latest - 1:.0%} more" if latest > 0.5 else f"{1 / latest:.1f} times as many"
        return f"It ends with no more control, unless each case comes to infect {more} people."
    if briefing.job.leads_with_runs or briefing.job.overview.last_data is not None:
        return ""
    if stopping := wording.stopping(facts, briefing.words):
        return "Leaving aside what is planned: " * briefing.words.system.intervenes + stopping[0]
    return ""


def caveat(briefing: Briefing) -> list[str]:
    """What kind of claim the figures are. The first sentence stands with the lead."""
    words = briefing.words
    if is_fitted(words.model):
        return [
            "",
            "The model is fitted to the data. What the fit did not estimate is assumed, and a "
            "forecast holds only while those assumptions do.",
        ]
    unfitted = "They were not fitted to data here."
    if words.spec.observations:
        unfitted = "It has observations, but epiroutes fit has not fitted it to them."
    return ["This is not a forecast.", f"It all follows from the model's assumptions. {unfitted}"]


def key_to_ranges(briefing: Briefing) -> list[str]:
    """Where the figures and each kind of range come from."""
    job, said = briefing.job, []
    if job.leads_with_runs:
        some = " of those that took off" * bool(briefing.chosen.sum() < job.run_count)
        count = counted(job.run_count, "simulation")
        said.append(f"Figures are means of all {count}; times are medians{some}.")
        said += ["Ranges from chance hold 95% of the same simulations."] * (job.run_count > 1)
        return [*said, "They take every value in the model as known."]
    has_unknowns = bool(uncertain(job.model))
    if job.chance:
        count = f"{len(briefing.studied.chance['infected']):,} simulations"
        count += " that agree with the data" * job.is_conditional
        unknowns = ", and in the values that are not known" * has_unknowns
        said.append(
            f"Each figure is the middle of {count}, and its range holds 95% of them. They differ "
            f"in who happens to infect whom{unknowns}. Middle values need not add up."
        )
    elif has_unknowns and is_fitted(job.model):
        said.append("Each range holds 95% of what the data and the assumptions allow.")
    elif has_unknowns:
        count = counted(len(uncertain(job.model)), "value")
        said.append(f"A range from the unknowns shows the doubt about {count} in the model.")
    if not job.chance and briefing.shows_runs and (chosen := int(briefing.chosen.sum())) > 1:
        runs = f"{chosen:,} simulations" + " that took off" * (chosen < job.run_count)
        said.append(f"A range from chance shows luck in who infects whom, over the {runs}.")
    if said and not job.chance and not is_fitted(job.model):
        said.append("Each holds 95%.")
    if not has_unknowns:
        said.append("Every value in the model is taken as known, so the true doubt is greater.")
    elif not _is_typical(briefing):
        said.append("The model's own values give a figure outside its range.")
    return said


def _is_typical(briefing: Briefing) -> bool:
    figures = (briefing.studied[key] for key in ("r0", "infected") if key in briefing.studied)
    ranges = ((f.value, f.ranges.get("inputs", Range(f.value, f.value))) for f in figures)
    return all(0.999 * low <= value <= 1.001 * high for value, (low, high) in ranges)


def rough_guide(briefing: Briefing) -> str:
    """The equations' answer, where the runs lead."""
    infected, r0 = briefing.studied["infected"], briefing.studied["r0"]
    return f"The equations give {infected.phrase('people infected')}, and an R0 of {r0}."
