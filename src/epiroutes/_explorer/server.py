"""The server, which answers only its own page on this machine."""

import asyncio
from collections.abc import Callable
from typing import Any

from bokeh.application import Application
from bokeh.application.handlers import FunctionHandler
from bokeh.document import Document
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import ErrorHandler

from epiroutes._base.errors import InputError
from epiroutes._explorer.choices import with_named_interventions
from epiroutes._explorer.findings import findings_of
from epiroutes._explorer.page import Page
from epiroutes._model import Model

_LOOPBACK = "127.0.0.1"


class _OwnPageOnly(BokehTornado):
    """Bokeh checks only a websocket's origin. Another site could reach the rest, by rebinding
    its name to loopback or by loading a script from here.
    """

    hosts: list[str]

    def find_handler(self, request: HTTPServerRequest, **keys: Any) -> Any:
        headers = request.headers
        is_own = (
            headers.get("Host") in self.hosts
            and headers.get("Origin") in (None, *(f"http://{host}" for host in self.hosts))
            and (
                headers.get("Sec-Fetch-Site") in (None, "none", "same-origin")
                or headers.get("Sec-Fetch-Dest") == "document"  # A link to the page.
            )
        )
        if is_own:
            return super().find_handler(request, **keys)
        return self.get_handler_delegate(request, ErrorHandler, {"status_code": 403})


def prepare(model: Model) -> Application:
    """Work out the model as it is, which is slow if anything must be compiled."""
    model = with_named_interventions(model)
    before = findings_of(model)

    def open_page(document: Document) -> None:
        Page(model, before, document)

    return Application(FunctionHandler(open_page))


async def serve(application: Application, port: int, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. Port 0 takes any that is free."""
    try:
        sockets = bind_sockets(port, _LOOPBACK)
    except (OSError, OverflowError) as error:
        raise InputError(f"--port: {port} cannot be used ({error}). Give another.") from None
    hosts = [f"{name}:{sockets[0].getsockname()[1]}" for name in (_LOOPBACK, "localhost")]
    site = _OwnPageOnly({"/": application}, extra_websocket_origins=hosts, log_function=_no_log)
    site.hosts = hosts
    listener = HTTPServer(site)
    listener.add_sockets(sockets)
    BaseServer(IOLoop.current(), site, listener).start()
    announce(f"http://{hosts[0]}/")
    await asyncio.Event().wait()


def _no_log(handler: object) -> None:
    """The terminal needs no line for each request."""
