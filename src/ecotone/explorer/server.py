"""The server: the page's files, and a few requests that workers answer."""

import asyncio
import errno
import os
import socket
from collections.abc import Coroutine
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from ecotone.base.errors import ComputationError, InputError
from ecotone.base.text import printable
from ecotone.catalogue import CATALOGUE
from ecotone.explorer import limits
from ecotone.explorer.asking import OWN, read
from ecotone.explorer.guard import Guard
from ecotone.explorer.openings import opening
from ecotone.explorer.watching import OwnFile
from ecotone.explorer.workers import Workers

USUAL_PORT = 8750
_MEDIA = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_GONE = 499  # nobody is left to read the reply
TASKS = ("model", "view", "table")


def listen(port: int | None) -> socket.socket:
    """Take a port on 127.0.0.1: the one asked for, or else the usual one, or any if that is busy."""
    if port is not None and not 0 <= port <= 65_535:
        raise InputError(f"--port must lie between 0 and 65535, not {port}.")
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    if os.name == "posix":  # on Windows this would share a busy port
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind(("127.0.0.1", USUAL_PORT if port is None else port))
        listener.listen()
    except OSError as error:
        listener.close()
        if port is None:
            return listen(0)
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
        raise InputError(f"Port {port} {cause}. Choose another, or leave --port out to get a free one.") from None
    return listener


def _files() -> dict[str, Path]:
    """List every file that is served. No path is ever made from a request."""
    plotly = find_spec("plotly")
    script = Path(plotly.origin).parent / "package_data" / "plotly.min.js" if plotly and plotly.origin else None
    if not (script and script.is_file()):
        raise InputError("The explorer draws with the package plotly, which is missing. Install ecotone again.")
    page = {each.name: each for each in Path(__file__).with_name("page").iterdir() if each.suffix in _MEDIA}
    return page | {"": page["index.html"], "plotly.min.js": script}


def _refusal(status: int, message: object) -> Response:
    return JSONResponse({"error": str(message)}, status)


async def _body(request: Request) -> bytes:
    limits.BODY_BYTES.check(int(request.headers.get("content-length", 0)), "The request")
    body = b""
    async for chunk in request.stream():
        limits.BODY_BYTES.check(len(body := body + chunk), "The request")
    return body


class Explorer:
    """The catalogue and perhaps one file, served on a socket. `first` is the model that the page opens with."""

    def __init__(self, listener: socket.socket, own: OwnFile | None = None, first: str = "") -> None:
        self._listener, self._own, self._files = listener, own, _files()
        self._first, self.workers, port = OWN if own else first, Workers(), listener.getsockname()[1]
        self.address = f"http://127.0.0.1:{port}/" + f"#model={self._first}" * bool(self._first)
        routes = [
            Route("/api/catalogue", self._catalogue),
            Route("/api/stamp", self._stamp),
            Route("/api/{task}", self._task, methods=["POST"]),
            Route("/{name:path}", self._file),
        ]
        self.routes = [route.path for route in routes]
        app = Guard(Starlette(routes=routes), port)
        quiet = {"log_level": "warning", "access_log": False, "server_header": False, "proxy_headers": False}
        self._server = _Server(uvicorn.Config(app, lifespan="off", ws="none", **quiet), self.workers)  # type: ignore[arg-type]

    def run(self) -> None:
        """Serve until `stop` or an interrupt."""
        self._server.run([self._listener])

    def stop(self) -> None:
        self._server.should_exit = True

    async def _file(self, request: Request) -> Response:
        path = self._files.get(request.path_params["name"])
        return FileResponse(path, media_type=_MEDIA[path.suffix]) if path else _refusal(404, "There is no such page.")

    async def _catalogue(self, request: Request) -> Response:
        models = [
            {"name": name, "theme": entry.theme, "question": entry.question}
            | {part: opening(name).get(part, {}) for part in ("values", "options")}
            for name, entry in CATALOGUE.items()
        ]
        return JSONResponse({"models": models, "file": self._own and printable(self._own.path.name)})

    async def _stamp(self, request: Request) -> Response:
        return JSONResponse({"stamp": self._own.stamp() if self._own else ""})

    async def _task(self, request: Request) -> Response:
        task = request.path_params["task"]
        if task not in TASKS:
            return _refusal(404, "There is no such task.")
        if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
            return _refusal(415, "A request must be JSON.")
        try:
            body = await _body(request)
        except InputError as error:
            return _refusal(413, error)
        except ClientDisconnect:
            return Response(status_code=_GONE)
        try:
            return await self._while_wanted(request, self.workers.do(task, read(body, bool(self._own)), self._own))
        except (InputError, ComputationError) as error:
            return _refusal(400 if isinstance(error, InputError) else 500, error)

    async def _while_wanted(self, request: Request, work: Coroutine[Any, Any, tuple[int, bytes, str]]) -> Response:
        """Wait for some work, and end it if the page hangs up or the time is over."""
        job, hangup = asyncio.ensure_future(work), asyncio.ensure_future(request.receive())
        done, pending = await asyncio.wait([job, hangup], timeout=limits.SECONDS.most, return_when="FIRST_COMPLETED")
        for each in pending:
            each.cancel()
        if job in done:
            status, body, media = job.result()
            return Response(body, status, media_type=media)
        late = f"This view was stopped after {limits.SECONDS.most} seconds. The command line has no such limit."
        return Response(status_code=_GONE) if done else _refusal(422, late)


class _Server(uvicorn.Server):
    """Ends the work in hand when it is told to stop, where uvicorn would wait for it."""

    def __init__(self, config: uvicorn.Config, workers: Workers) -> None:
        super().__init__(config)
        self._workers = workers

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._workers.close()
        await super().shutdown(sockets)
