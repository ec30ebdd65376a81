"""Runs the server of the `serve` command, on this machine alone."""

import logging
import socket
from collections.abc import Callable

from waitress import create_server

from popaccounts.api.arguments import Place
from popaccounts.errors import InputError, LockedError
from popaccounts.report.server.routes import ADDRESS, make_app
from popaccounts.store.database import Database
from popaccounts.store.versions import reading

USUAL_PORT = 8642


def serve(db: Place | None, port: int | None, ready: Callable[[str], None]) -> None:
    """Serve a database until Ctrl-C. `ready` is called with the page's address once that can be opened.

    Without a `port` it takes the usual one, so that bookmarks work, or any other if that is in use.
    """
    database = Database(db)
    try:
        with reading(database):
            pass
    except LockedError:
        pass  # The page says so, and waits.
    # A request that waits for its turn is no news.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with _listening(port) as listener:
        server = create_server(make_app(database), sockets=[listener])
        ready(f"http://{ADDRESS}:{listener.getsockname()[1]}/")
        server.run()


def _listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server((ADDRESS, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return socket.create_server((ADDRESS, 0))
        reason = (error.strerror or "").partition(" (")[0]
        raise InputError(f"Port {port} cannot be used: {reason}. Give another --port, or leave it out.") from None
