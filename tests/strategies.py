"""Random valid models that use every feature. All their numbers are made up."""

from hypothesis import strategies as st

import epiroutes as er

GROUPS = ("a", "b")


def number(low, high):
    return st.integers(0, 20).map(lambda step: low + (high - low) * step / 20)


def maybe(draw, strategy):
    return draw(strategy) if draw(st.booleans()) else None


DEGREES = st.one_of(
    st.fixed_dictionaries({"family": st.just("poisson"), "mean": number(1, 4)}),
    number(0.1, 0.7).map(lambda p: {0: 0.2, 2: p, 5: 0.8 - p}),
    st.just({"family": "negative-binomial", "mean": 2, "dispersion": 3}),
    st.just({"family": "power-law", "exponent": 2, "max": 8}),
    st.integers(2, 4),
)
ACTIVITY = st.one_of(
    number(0.5, 3),
    number(0.1, 0.6).map(lambda p: {"values": [0, 1, 4], "shares": [0.2, p, 0.8 - p]}),
    st.just({"family": "gamma", "mean": 1.5, "shape": 0.8, "inactive": 0.1}),
    st.just({"family": "lognormal", "mean": 1.5, "sd": 1}),
    st.just({"family": "weibull", "shape": 0.5, "scale": 1, "min": 0.2, "max": 8}),
    st.just({"family": "power-law", "exponent": 1.8, "min": 0.5, "max": 10}),
)
SIZES = st.one_of(st.integers(2, 3), number(0.1, 0.7).map(lambda p: {1: 0.2, 2: p, 4: 0.8 - p}))
SEASONS = st.fixed_dictionaries(
    {"period": number(3, 12), "peak": number(0, 5), "amplitude": number(0.2, 1)}
)


def group_rows(draw):
    return {g: {"a": (p := draw(number(0.1, 0.9))), "b": 1 - p} for g in GROUPS}


def stages(draw, grouped):
    acute = {"name": "acute", "mean": draw(number(0.5, 2)), "shape": draw(st.integers(1, 3))}
    listed = [acute]
    if draw(st.booleans()):
        listed.insert(0, {"name": "latent", "mean": draw(number(0.2, 1)), "shape": 2})
    if draw(st.booleans()):
        share = draw(number(0.1, 0.7))
        acute["next"] = {"late": share, "dead": 0.2, "R": 0.8 - share}
        listed += [{"name": "late", "rate": draw(number(0.5, 2)), "next": "R"}]
        listed += [{"name": "dead", "final": True}]
    if grouped and draw(st.booleans()):
        acute["by_group"] = {"b": {"rate": draw(number(0.5, 2)), "next": "R"}}
    return listed


def partners(draw, route, grouped):
    route["degrees"] = draw(DEGREES)
    route["turnover"] = maybe(draw, number(0.2, 2))
    route["gap"] = route["turnover"] and maybe(draw, number(0.1, 2))
    if grouped and draw(st.booleans()):
        route |= {"mixing": group_rows(draw), "balance": True}
        route["by_group"]["a"] = {"degrees": draw(DEGREES)}
    elif not grouped and draw(st.booleans()):
        if route["turnover"]:
            route["degrees"] = {1: 0.8, 4: 0.2}
            own = draw(number(0.1, 0.9))
            route["degree_mixing"] = {1: {1: own, 4: 1 - own}, 4: {1: 1 - own, 4: own}}
        else:
            route["assortativity"] = draw(number(0.1, 1))


def meetings(draw, route, grouped):
    route["risks"] = {stage: rate / 1.2 for stage, rate in route.pop("rates").items()}
    route["activity"] = draw(ACTIVITY)
    if grouped and draw(st.booleans()):
        route |= {"mixing": group_rows(draw), "balance": True}
        route["by_group"]["a"] = {"activity": draw(ACTIVITY)}


def choice(draw, routes, grouped):
    ranked = [name for name, each in routes.items() if each["kind"] in ("network", "encounters")]
    top = st.dictionaries(
        st.sampled_from(ranked or [""]), number(0.35, 0.9), min_size=1, max_size=1
    )
    return {
        "groups": maybe(draw, st.just(["a"])) if grouped else None,
        "top": maybe(draw, top) if ranked else None,
    }


def route(draw, infectious, grouped, kind=None):
    kind = kind or draw(st.sampled_from(["network", "mass-action", "vector", "encounters"]))
    made = {"kind": kind, "rates": {stage: draw(number(0.1, 1.2)) for stage in infectious}}
    if grouped:
        factors = {"infectivity": draw(number(0.3, 1.5)), "susceptibility": draw(number(0.3, 1.5))}
        made["by_group"] = {"b": factors}
    if kind == "network":
        partners(draw, made, grouped)
    elif kind == "encounters":
        meetings(draw, made, grouped)
    elif kind == "vector":
        made |= {"to_human": draw(number(0.3, 1)), "per_person": draw(number(0.5, 3))}
        made["lifespan"] = draw(number(0.5, 2))
        made["incubation"] = maybe(draw, st.just({"mean": 0.5, "shape": 2}))
        made["groups"] = maybe(draw, st.just(["a"])) if grouped else None
    elif kind == "households":
        made |= {"sizes": draw(SIZES), "dilution": maybe(draw, number(0.1, 1))}
    elif grouped and draw(st.booleans()):
        made["targets"] = group_rows(draw)
    return made


def join_degrees(routes):
    """Give two routes a joint table, if there are two whose mixing allows any levels."""
    key = {"network": "degrees", "encounters": "activity"}
    free = [n for n, r in routes.items() if r["kind"] in key and "degree_mixing" not in r][:2]
    if len(free) < 2:
        return []
    for name in free:
        del routes[name][key[routes[name]["kind"]]]
        routes[name].get("by_group", {}).pop("a", None)
    return [{"routes": free, "table": [[0, 3, 0.2], [1, 0, 0.2], [2, 2, 0.3], [4, 5, 0.3]]}]


def period(draw):
    return {"start": draw(number(0, 2)), "end": maybe(draw, number(2.5, 5))}


def change(draw, knob):
    if draw(st.booleans()):
        factors = {knob: [draw(number(0.2, 2)) for _ in range(3)]}
        return {"kind": "schedule", "times": [draw(number(0, 1)), 1.5, 4], "factors": factors}
    ramp = maybe(draw, number(0.2, 2))
    return {"kind": "scale", "factors": {knob: draw(number(0.2, 2))}, "ramp": ramp, **period(draw)}


def interventions(draw, routes, grouped):
    listed = []
    for name, each in routes.items():
        knobs = ["biting", "births", "deaths"] if each["kind"] == "vector" else ["transmission"]
        each["season"] = {knob: maybe(draw, SEASONS) for knob in knobs}
        if draw(st.booleans()):
            listed.append(change(draw, draw(st.sampled_from(knobs))) | {"routes": [name]})
        if draw(st.booleans()):
            knob = draw(
                st.sampled_from(["susceptibility", "infectivity"][: 1 + (name != "travel")])
            )
            listed.append(change(draw, knob) | {"routes": [name], "groups": whose(draw, grouped)})
    if draw(st.booleans()):
        listed.append(
            change(draw, "leaving") | {"stages": ["acute"], "groups": whose(draw, grouped)}
        )
    for _ in range(draw(st.integers(0, 2))):
        listed.append(campaign(draw, routes, grouped))
    return listed


def whose(draw, grouped):
    return maybe(draw, st.sampled_from([["a"], ["b"]])) if grouped else None


def campaign(draw, routes, grouped):
    made = {"kind": "vaccination", **period(draw), **choice(draw, routes, grouped)}
    made |= {"efficacy": maybe(draw, number(0.3, 1)), "delay": maybe(draw, number(0.1, 1))}
    if draw(st.booleans()):
        return made | {"coverage": draw(number(0.1, 0.6))}
    if grouped and draw(st.booleans()):
        made |= {"groups": ["b", "a"], "priority": True}
    return made | {"doses": draw(number(1000, 6000))}


@st.composite
def models(draw, *, varying, groups=True):
    grouped = groups and draw(st.booleans())
    listed = stages(draw, grouped)
    infectious = [stage["name"] for stage in listed if stage["name"] in ("acute", "late")]
    routes = {f"r{i}": route(draw, infectious, grouped) for i in range(draw(st.integers(1, 3)))}
    if draw(st.sampled_from([False, False, True])):
        routes["home"] = route(draw, infectious, grouped, "households")
    share, time = draw(number(0.2, 0.8)), None
    stage = st.just("acute")
    if listed[0]["name"] == "latent":
        stage |= st.just({"latent": 0.3, "acute": 0.7})
    if varying and draw(st.booleans()):
        span = {"start": draw(number(0, 2)), "end": draw(number(2.5, 5))}
        routes["travel"] = {"kind": "imports", "rate": 100, **span, **choice(draw, routes, grouped)}
    elif varying:
        time = maybe(draw, number(0.1, 1))
    seeding = choice(draw, routes, grouped) | {"stage": maybe(draw, stage), "time": time}
    return er.Model.from_dict(
        {
            "format": 1,
            "population": {
                "size": 10_000,
                "initial_infected": 0.05,
                "initial_immune": maybe(draw, number(0, 0.3)),
            },
            "seeding": seeding,
            "groups": {"a": share, "b": 1 - share} if grouped else None,
            "stages": listed,
            "joint_degrees": join_degrees(routes) if draw(st.booleans()) else None,
            "interventions": interventions(draw, routes, grouped) if varying else None,
            "routes": routes,
        }
    )
