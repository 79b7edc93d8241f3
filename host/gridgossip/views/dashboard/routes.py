"""The page's files, the fleet's state, and the controls."""

import hashlib
import io
import json
import time
from collections.abc import Callable, Mapping
from importlib.metadata import distribution
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from gridgossip.errors import InputError
from gridgossip.model.snapshot import LiveFleet
from gridgossip.views.dashboard import guard
from gridgossip.views.dashboard.frame import Framer
from gridgossip.views.dashboard.knobs import apply_change, make_move
from gridgossip.views.dashboard.why import about

_STATIC = Path(__file__).parent / "static"
# Windows' registry often has the wrong type for .js, so `mimetypes` is not asked.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_LARGEST_REQUEST = 16 * 1024
_FRESH_SECONDS = 0.05
# Frames share an interpreter with the host, and may take this much of its time.
_MOST_BUSY = 0.1


class _LatestFrame:
    """Browsers ask when they are ready, so nothing queues for a slow one. They share one frame."""

    def __init__(self, fleet: LiveFleet) -> None:
        self._fleet, self._moment = fleet, fleet.moment()
        self._framer = Framer(self._moment.snapshot)
        self._body, self._stale_at = b"", 0.0

    def expire(self) -> None:
        self._stale_at = 0.0

    def read(self, query: Mapping[str, str]) -> bytes:
        """A board or a line in the query is explained under "why", as of the same moment."""
        if (began := time.monotonic()) >= self._stale_at:
            self._moment = self._fleet.moment()
            self._body = _encode(self._framer.frame(self._moment, self._fleet.knobs()))
            self._stale_at = began + max(_FRESH_SECONDS, (time.monotonic() - began) / _MOST_BUSY)
        why = _encode(about(self._moment.snapshot, query))
        return self._body.removesuffix(b"}") + b',"why":' + why + b"}"


def _encode(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


def make_app(fleet: LiveFleet, token: str | None, link: str) -> web.Application:
    """`link` is the page's own, with its token."""
    latest = _LatestFrame(fleet)

    @web.middleware
    async def admit(request: web.Request, handler: Handler) -> web.StreamResponse:
        if reason := guard.refusal(request, token):
            return web.Response(status=403, text=reason)
        return await handler(request)

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(guard.HEADERS)

    async def state(request: web.Request) -> web.Response:
        body = latest.read(request.query)
        # The query counts too, since two subjects can have the same explanation.
        digest = hashlib.blake2b(request.rel_url.raw_query_string.encode() + body, digest_size=12)
        tag = f'"{digest.hexdigest()}"'
        if request.headers.get("If-None-Match") == tag:
            return web.Response(status=304, headers={"ETag": tag})
        return web.Response(body=body, content_type="application/json", headers={"ETag": tag})

    async def why(request: web.Request) -> web.Response:
        return web.json_response(about(fleet.moment().snapshot, request.query))

    async def invitation(_: web.Request) -> web.Response:
        """On loopback there is none, since no phone could follow it."""
        return web.json_response({"link": guard.watch_link(link) if token else None})

    async def qr_code(_: web.Request) -> web.Response:
        return web.Response(body=_qr_code(guard.watch_link(link)), content_type=_TYPES[".svg"])

    def control(act: Callable[[bytes], None]) -> Handler:
        async def handle(request: web.Request) -> web.Response:
            body = await request.read()
            try:
                act(body)
            except InputError as error:
                reasons = (f"{problem.cause}: {problem.fix}" for problem in error.problems)
                return web.Response(status=400, text="\n".join(reasons))
            latest.expire()
            return web.Response(status=204)

        return handle

    def turn(body: bytes) -> None:
        # Nothing is awaited between reading the knobs and turning them, so no change is lost.
        fleet.turn(apply_change(fleet.knobs(), body))

    app = web.Application(middlewares=[admit], client_max_size=_LARGEST_REQUEST)
    app.on_response_prepare.append(add_headers)
    app.router.add_get("/state", state)
    app.router.add_get("/why", why)
    app.router.add_get("/invitation", invitation)
    app.router.add_get("/invitation.svg", qr_code)
    app.router.add_post("/knobs", control(turn))
    app.router.add_post("/moves", control(lambda body: make_move(fleet, body)))
    for route, path in _files().items():
        app.router.add_get(route, _sender(path))
    return app


def _qr_code(link: str) -> bytes:
    import segno

    picture = io.BytesIO()
    segno.make_qr(link, error="m").save(picture, kind="svg", light="#fff", omitsize=True)
    return picture.getvalue()


def _files() -> dict[str, Path]:
    files = {f"/static/{p.name}": p for p in _STATIC.iterdir() if p.suffix in _TYPES}
    # Found without importing mpld3, which would load matplotlib.
    d3 = Path(str(distribution("mpld3").locate_file("mpld3/js/d3.v5.min.js")))
    return {"/": files.pop("/static/index.html"), "/static/d3.js": d3} | files


def _sender(path: Path) -> Handler:
    async def send(_: web.Request) -> web.Response:
        return web.Response(
            body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8"
        )

    return send
