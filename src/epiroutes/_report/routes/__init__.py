"""What the report says of each kind of route. A kind with nothing to add needs no entry."""

from collections.abc import Iterator

from epiroutes._base.text import percent
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._report.interventions import chosen
from epiroutes._report.words import Words, counted
from epiroutes._schema import routes as written
from epiroutes._system import Encounters, Households, Imports, Network, Route, Vector


def import_rates(model: Model) -> dict[str, float]:
    return {route.name: route.rate for route in system_of(model).of_kind(Imports)}


def imports(words: Words) -> Iterator[tuple[str, str]]:
    """The name of each route that brings infections from outside, and how many it brings."""
    for name, route in words.spec.routes.items():
        if isinstance(route, written.Imports) and route.rate:
            people = counted(route.rate, "person", "people")
            among = f", among {chosen(words, route)}" if route.groups or route.top else ""
            when = words.period(route.start, route.end)
            yield name, f"{when}, up to {people} infected elsewhere per {words.unit}{among}"


def simplifications(words: Words, route: Route) -> Iterator[str]:
    """What the method leaves out on a route."""
    on = f"On {words.name(route.name)},"
    if getattr(words.spec.routes[route.name], "balance", False):
        yield (
            f"{on} a group that claims more contacts than its partners do loses the extra ones at "
            "random. The means above are after that."
        )
    match route:
        case Network():
            yield from _network(words, route, on)
        case Encounters(contacts=contacts) if contacts:
            yield (
                f"{on} runs follow the {len(contacts.times):,} timed contacts. Each is one chance "
                "to transmit, and there are none after the last."
            )
        case Encounters():
            yield (
                f"{on} each encounter is with someone new, picked in proportion to their activity. "
                "So the most active meet each other most, and nobody's activity changes."
            )
        case Vector():
            yield "Mosquitoes bite people at random, and none is infected at first."
        case Households():
            yield (
                "A household's members are drawn at random, whatever their group or their "
                "partners, and nobody moves house."
            )


def _network(words: Words, network: Network, on: str) -> Iterator[str]:
    if network.block or not words.system.real:
        yield "Generated networks are random, with no short loops."
    if not network.turnover:
        return
    lasts = f"{on} a partnership lasts {words.duration(1 / network.turnover)} on average"
    if network.gap:
        yield (
            f"{lasts}, and the place then stays empty for {words.duration(network.gap)}. So "
            f"{percent(network.paired)} of people's places for a partner are filled at any time."
        )
    else:
        yield f"{lasts}, and a partner who leaves is replaced at once."
