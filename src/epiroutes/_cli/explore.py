"""`explore`: a page with sliders."""

from importlib.util import find_spec
from typing import Annotated

import typer

from epiroutes._base.errors import InputError
from epiroutes._cli import common


def explore_command(
    model: common.ModelArgument,
    set: common.Set = None,
    port: Annotated[int, common.option("port", "N", "By default, any that is free.")] = 0,
    browser: Annotated[
        bool, typer.Option("--browser/--no-browser", help="Whether to open the page.")
    ] = True,
) -> None:
    """Open a page with a slider for each parameter, and a switch for each scenario."""
    if find_spec("bokeh") is None:
        raise InputError(
            'explore needs Bokeh, which is the extra "explore". In a clone of EpiRoutes, run: '
            'pip install ".[explore]". Anywhere else, run: pip install bokeh'
        )
    import asyncio
    import webbrowser

    from epiroutes._explorer.server import prepare, serve

    def announce(address: str) -> None:
        print(f"The page is at {address} Press Ctrl-C to stop.", flush=True)
        if browser:
            webbrowser.open(address)

    loaded = common.load_model(model, set)
    with common.working():
        application = prepare(loaded)
    asyncio.run(serve(application, port, announce))
