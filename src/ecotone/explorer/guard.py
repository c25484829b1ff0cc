"""Keep other sites away from the server, and the page away from other sites."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    # plotly.js sets styles inline, and draws maps and saved figures through data: and blob: images.
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "cache-control": "no-cache",
}


class Guard:
    """Answers only requests that name this server as their Host, and come from no other Origin."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app, names = app, ("127.0.0.1", "localhost")
        self._hosts = {f"{name}:{port}" for name in names} | set(names if port == 80 else ())

    def _objection(self, scope: Scope) -> str:
        headers = Headers(scope=scope)
        host = ",".join(headers.getlist("host")).lower()
        if host not in self._hosts:
            return "The explorer answers only at 127.0.0.1 and localhost, on its own port."
        foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and scope["path"] != "/"
        if foreign or any(origin != f"http://{host}" for origin in headers.getlist("origin")):
            return "The explorer answers only its own page."
        return ""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        objection = self._objection(scope)
        await (JSONResponse({"error": objection}, 403) if objection else self._app)(scope, receive, marked)
