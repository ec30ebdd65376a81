"""The server's addresses. All of them only read, and take nothing but labels that the run itself has."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa
from flask import Flask, Response, redirect, request
from werkzeug.exceptions import Conflict, HTTPException
from werkzeug.wrappers import Response as Redirection

from popaccounts.errors import InputError, LockedError, PopAccountsError
from popaccounts.model.codes import FinalState, InitialState
from popaccounts.report.page.detail import Focus, detail_of
from popaccounts.report.page.document import render, render_message
from popaccounts.report.page.encoding import as_json
from popaccounts.report.server.cells import explanation_of, matrix_of
from popaccounts.report.server.reader import Reader, Served, list_runs
from popaccounts.store.database import Database
from popaccounts.store.runs import find_run

ADDRESS = "127.0.0.1"
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
BUSY = "A run is writing to the database, or another program has it open. This page carries on when that has ended."


def make_app(database: Database) -> Flask:
    """Return the web application that shows the runs of a database."""
    app, reader = Flask(__name__, static_folder=None), Reader(database)
    # Another site could otherwise point its own name at this machine, and read the figures through the user's browser.
    app.config["TRUSTED_HOSTS"] = [ADDRESS, "localhost"]

    @contextmanager
    def opened(run_id: int) -> Iterator[tuple[sa.Connection, Served]]:
        with reader.connect() as connection:
            served = reader.served(connection, run_id)
            if request.args.get("stamp", served.stamp) != served.stamp:
                raise Conflict(f"Run {run_id} is no longer the one on this page. Reload the page.")
            yield connection, served

    @app.get("/")
    def latest() -> Redirection:
        with reader.connect() as connection:
            return redirect(f"/runs/{find_run(connection, None)['run_id']}/")

    @app.get("/runs/<int:run_id>/")
    def page(run_id: int) -> str:
        with opened(run_id) as (connection, served):
            server = {"runs": list_runs(connection), "stamp": served.stamp}
        return render(served.data | {"server": server})

    @app.get("/runs/<int:run_id>/place.json")
    def place(run_id: int) -> Response:
        with opened(run_id) as (connection, served):
            return _json(detail_of(connection, served.data, served.abridged, _focus(served.data), served.at_hand))

    @app.get("/runs/<int:run_id>/matrix.json")
    def matrix(run_id: int) -> Response:
        with opened(run_id) as (connection, served):
            data = served.data
            also = _optional("also", [region["code"] for region in data["regions"]])
            focus, account = _focus(data), _account(data)
            with served.recomputed.turn:
                with_cells = served.recomputed.with_rows(connection, "v_cells", account[0])
                return _json(matrix_of(with_cells, served, focus, *account, also))

    @app.get("/runs/<int:run_id>/explain.json")
    def explain(run_id: int) -> Response:
        with opened(run_id) as (connection, served):
            zones = [zone["code"] for zone in served.data["regions"] + served.data["outside"]]
            cell = dict(zip(("start_year", "sex", "cohort"), _account(served.data), strict=True)) | {
                "initial_state": _label("initial_state", [state.label for state in InitialState]),
                "final_state": _label("final_state", [state.label for state in FinalState]),
                "origin": _label("origin", zones),
                "destination": _label("destination", zones),
            }
            with served.recomputed.turn:
                return _json(explanation_of(connection, served, cell, request.args.getlist("path")))

    app.register_error_handler(PopAccountsError, _failure)
    app.register_error_handler(HTTPException, _failure)
    app.after_request(_guarded)
    return app


def _label(name: str, labels: Collection[str]) -> str:
    if (label := request.args.get(name, "")) not in labels:
        raise InputError(f"This run has no {name.replace('_', ' ')} '{label}'.")
    return label


def _optional(name: str, labels: Collection[str]) -> str | None:
    return _label(name, labels) if name in request.args else None


def _focus(data: dict[str, Any]) -> Focus:
    areas = {"all": ["all"], "region": [region["code"] for region in data["regions"]]}
    for group in data["groups"]:
        areas.setdefault(group["level"], []).append(group["area"])
    level = _label("level", areas)
    return Focus(level, _label("area", areas[level]))


def _account(data: dict[str, Any]) -> tuple[int, str | None, str | None]:
    start = _label("start", [str(period["start_year"]) for period in data["periods"]])
    return int(start), _optional("sex", data["sexes"]), _optional("cohort", [row["cohort"] for row in data["cohorts"]])


def _json(data: dict[str, Any], status: int = 200) -> Response:
    return Response(as_json(data), status, mimetype="application/json")


def _failure(error: Exception) -> Response:
    is_busy = isinstance(error, LockedError)
    if isinstance(error, HTTPException):
        status, message = error.code or 500, error.description or error.name
    else:
        status, message = 503 if is_busy else 404 if isinstance(error, InputError) else 500, str(error)
    message = BUSY if is_busy else message
    if request.path.endswith(".json"):
        return _json({"message": message}, status)
    return Response(render_message(message, retries=is_busy), status)


def _guarded(response: Response) -> Response:
    response.headers.update(HEADERS)
    return response
