"""The page's routes, and who may use them."""

import re
import secrets
import signal
import socket
import tempfile
import threading
import webbrowser
from dataclasses import dataclass
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, render_template, request, send_file
from werkzeug.exceptions import RequestEntityTooLarge
from werkzeug.serving import WSGIRequestHandler, make_server

from duetime.app import tables
from duetime.app.solving import Solve
from duetime.app.workspace import SETTINGS_FILE, Workspace
from duetime.core.errors import InputError
from duetime.core.instance import origin_of
from duetime.core.numbers import named_number
from duetime.core.objectives import TERM_NAMES, Objective
from duetime.core.result import Result
from duetime.core.wording import command_line
from duetime.instances.schemas import JOBS, PLAN
from duetime.instances.template import write_template
from duetime.instances.text import LARGEST_FILE
from duetime.reports import headlines, page
from duetime.reports.inspection import inspection

_HOST = "127.0.0.1"
_EXAMPLE = "paint-shop.xlsx"
_EXAMPLE_OPTIONS = {"start": "2027-03-22 08:00", "working_hours": "Mon-Fri 08:00-16:00"}
_CERTIFICATE, _OUTPUTS = "proof.json", ("plan.xlsx", "plan.html")
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
)


@dataclass
class Order:
    """A solve, with what repeats it."""

    solve: Solve
    settings: str
    command: str
    number: int
    is_stale: bool = False  # the files or the choices have changed since


class Desk:
    """All that the page shows, so that reloading it loses nothing. Its methods are the routes."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._work = folder, Workspace(folder / "files")
        self.order: Order | None = None
        self._seconds = "30"

    def _reading(self) -> dict[str, Any]:
        work = self._work
        shown, messages = tables.shown(work)
        return {
            "work": work,
            "tables": shown,
            "messages": messages,
            "found": work.instance and inspection(work.instance),
            "notes": [*map(work.short, origin_of(work.instance).notes if work.instance else ())],
            "times": tables.TIMES,
        }

    def home(self) -> str:
        try:
            levels = Objective.parse(self._work.options["objective"]).levels
        except InputError:  # which the reading shows
            levels = ()
        goals = [(k == 0, *pair) for level in levels for k, pair in enumerate(level.factors.items())]
        return render_template(
            "app.html", goals=goals, terms=TERM_NAMES, seconds=self._seconds, **self._reading()
        )

    def _changed(self) -> dict[str, Any]:
        self._work.read()
        if self.order:
            self.order.is_stale = True
        return {"reading": render_template("reading.html", **self._reading())}

    def upload(self) -> dict[str, Any]:
        try:
            self._work.add(request.args["name"], request.stream)
        except OSError as error:
            raise InputError(f"the file could not be kept: {error.strerror}") from None
        return self._changed()

    def clear(self) -> dict[str, Any]:
        if self.order:
            self.order.solve.cancel()
        self.order = None
        self._work.clear()
        return {}

    def example(self) -> dict[str, Any]:
        self.clear()
        with (files(__package__) / _EXAMPLE).open("rb") as file:
            self._work.add(_EXAMPLE, file)
        self._work.options |= _EXAMPLE_OPTIONS
        return self._changed()

    def change(self) -> dict[str, Any]:
        work, name, value = self._work, request.form["name"], request.form["value"]
        if match := re.fullmatch(r"(role|meaning|unit)-([0-9]{1,4})(?:-([0-9]{1,4}))?", name):
            try:
                source, place = work.sources[int(match[2])], int(match[3] or 0)
                if match[1] == "role":
                    work.set_role(source, value)
                elif match[1] == "meaning":
                    work.set_meaning(source, place, value)
                else:
                    header = work.grid(source).name(place) if match[3] else "time"
                    work.set_unit(f"{work.schema(source).name}.{header}", value)
            except IndexError:
                raise InputError("there is no such table or column any more; reload the page") from None
        elif name == "seconds":
            self._seconds = value
            return {}
        else:
            work.set_option(name, value)
        return self._changed()

    def solve(self) -> dict[str, Any]:
        work, seconds = self._work, float(named_number("the time limit", self._seconds))
        jobs, own = work.source_of(JOBS.name), work.source_of(PLAN.name)
        if jobs is None or work.instance is None or seconds <= 0:
            raise InputError("solving needs tables that can be read, and a time limit above 0")
        if self.order:
            self.order.solve.cancel()
        (certificate := self._folder / _CERTIFICATE).unlink(missing_ok=True)
        prefix = "new-" if any(path.name.casefold() in _OUTPUTS for path in work.files) else ""
        words = ["solve", jobs.path.name, *(word for name in _OUTPUTS for word in ("--out", prefix + name))]
        if own:
            words = ["gap", jobs.path.name, own.path.name]
            words += ["--plan-sheet", own.preview.sheet] if own.preview.sheet else []
        command = command_line([*words, "--settings", SETTINGS_FILE, "--time-limit", f"{seconds:g}"])
        solve = Solve(work.instance, seconds, own and (own.path, own.preview.sheet), certificate)
        self.order = Order(solve, work.settings(jobs), command, self.order.number + 1 if self.order else 1)
        return {}

    def stop(self) -> dict[str, Any]:
        if self.order:
            self.order.solve.stop()
        return {}

    @property
    def _result(self) -> Result | None:
        return self.order.solve.result if self.order else None

    def status(self) -> dict[str, Any]:
        order, is_running = self.order, self.order is not None and self.order.solve.is_running
        facts = {"order": order, "is_running": is_running, "result": self._result, "work": self._work}
        has_proof = (self._folder / _CERTIFICATE).exists()
        return {
            "is_running": is_running,
            "may_solve": self._work.instance is not None,
            "version": f"{order.number}.{order.solve.version}.{is_running}" if order and self._result else "",
            "status": render_template("status.html", own_plan=headlines.own_plan, **facts),
            "outputs": render_template("outputs.html", has_proof=has_proof, **facts),
        }

    def plan(self) -> str:
        is_final = self.order is not None and not self.order.solve.is_running
        return self._work.short(page.plan(self._result, is_final)) if self._result else ""

    def download(self, name: str) -> Any:
        order, path = self.order, self._folder / "download"
        if name == "template.xlsx":
            write_template(path := self._folder / name)
        elif name == SETTINGS_FILE and order:
            path.write_text(order.settings, encoding="utf-8")
        elif name in _OUTPUTS and self._result:
            self._result.save(path := self._folder / name)
        elif name == _CERTIFICATE:
            path = self._folder / name
        elif re.fullmatch("file-[0-9]{1,2}", name) and int(name[5:]) < len(self._work.files):
            name = (path := self._work.files[int(name[5:])]).name
        else:
            abort(404)
        if not path.exists():
            abort(404)
        return send_file(BytesIO(path.read_bytes()), as_attachment=True, download_name=name)


def create_app(desk: Desk, token: str) -> Flask:
    app, lock = Flask(__name__, static_url_path=f"/{token}/static"), threading.Lock()
    app.add_template_filter(tables.reworded)
    app.config["MAX_CONTENT_LENGTH"] = LARGEST_FILE

    @app.before_request
    def admit() -> None:
        hosts = [f"{name}:{request.environ['SERVER_PORT']}" for name in (_HOST, "localhost")]
        is_ours = request.headers.get("Host") in hosts
        is_ours &= request.headers.get("Origin", f"http://{request.host}") == f"http://{request.host}"
        if not is_ours or not secrets.compare_digest(request.path.split("/")[1].encode(), token.encode()):
            abort(403)

    @app.after_request
    def guard(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = _POLICY
        response.headers.update(
            {
                "Referrer-Policy": "same-origin",
                "X-Content-Type-Options": "nosniff",
                "Cache-Control": "no-store",
            }
        )
        return response

    def route(path: str, view: Any, method: str) -> None:
        def one_at_a_time(**arguments: Any) -> Any:
            with lock:
                return view(**arguments)

        # Stop and the status must not wait for a chart.
        handler = view if view in (desk.stop, desk.status) else one_at_a_time
        app.add_url_rule(f"/{token}/{path}", view.__name__, handler, methods=[method])

    for path, shown in (("", desk.home), ("status", desk.status), ("plan", desk.plan)):
        route(path, shown, "GET")
    route("download/<name>", desk.download, "GET")
    for action in (desk.upload, desk.clear, desk.example, desk.change, desk.solve, desk.stop):
        route(action.__name__, action, "POST")
    too_large = {"error": f"the file is larger than {LARGEST_FILE // 2**20} MiB"}, 413
    app.register_error_handler(RequestEntityTooLarge, lambda _: too_large)
    app.register_error_handler(InputError, lambda error: ({"error": str(error)}, 400))
    return app


class _Quiet(WSGIRequestHandler):
    def log_request(self, *_: object) -> None:
        """Each line would show the token."""


def serve(port: int, opens_browser: bool) -> None:
    """Until Ctrl-C or SIGTERM. Then its solve ends, and its files are removed."""
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        raise InputError(f"cannot listen on port {port}: {error.strerror}") from None
    if hasattr(signal, "SIGHUP"):  # the terminal was closed
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    with listener, tempfile.TemporaryDirectory(prefix="duetime-", ignore_cleanup_errors=True) as folder:
        desk, token, port = Desk(Path(folder)), secrets.token_urlsafe(24), listener.getsockname()[1]
        server = make_server(
            _HOST, port, create_app(desk, token), True, request_handler=_Quiet, fd=listener.fileno()
        )
        try:
            print(address := f"http://{_HOST}:{port}/{token}/", flush=True)
            print("The page is open until you press Ctrl-C here.", flush=True)
            if opens_browser:
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            server.serve_forever()
        except KeyboardInterrupt:
            pass
        finally:
            if desk.order:
                desk.order.solve.cancel()
