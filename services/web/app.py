"""The web server of `sai play`. It serves only this machine, and only its own pages."""

import asyncio
import contextlib
import json
from collections.abc import Awaitable, Callable
from functools import partial
from importlib import resources
from typing import Any, TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import BaseModel, ValidationError

from sai_common import __version__
from sai_common.base.errors import SaiError
from sai_common.config.loading import describe_invalid
from sai_common.config.values import MAX_KOMI
from sai_common.engine.levels import LEVELS
from sai_common.engine.loaded_net import Nets
from sai_common.engine.position import usual_komi
from sai_common.go.handicap import fixed_points, most_fixed_stones
from sai_common.go.records.sgf import MAX_SGF_BYTES
from sai_common.go.rule_sets import AGA, CHINESE, JAPANESE, NEW_ZEALAND, TROMP_TAYLOR
from sai_common.go.vertices import format_vertex
from sai_common.pages import build_page
from sai_common.review.formats import MISTAKE_POINTS
from sai_services.web import answers, records, requests
from sai_services.web.engines import Engine
from sai_services.web.reviews import review_parts

_SIZES = (7, 9, 13, 19)
_RULE_SETS = (CHINESE, JAPANESE, AGA, NEW_ZEALAND, TROMP_TAYLOR)
_MAX_BODY_BYTES = MAX_SGF_BYTES * 4 // 3 + 2**21  # in base 64, with its review
_HEADERS = {"X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY", "Cache-Control": "no-store"}

Request = TypeVar("Request", bound=BaseModel)


def _refusal(status: int, reason: str) -> web.Response:
    return web.json_response({"error": reason}, status=status)


@web.middleware
async def _guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Any page in the browser can reach loopback, under its own host name too if it controls that name."""
    port = request.transport.get_extra_info("sockname")[1] if request.transport else 0
    hosts = [name + ("" if port == 80 else f":{port}") for name in ("127.0.0.1", "localhost")]
    host = request.headers.get("Host")
    if host not in hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
        return _refusal(403, f"only pages from http://{hosts[0]} may use this server")
    try:
        if (request.content_length or 0) > _MAX_BODY_BYTES:
            raise web.HTTPRequestEntityTooLarge(_MAX_BODY_BYTES)
        return await handler(request)
    except web.HTTPRequestEntityTooLarge:
        return _refusal(413, f"a file may be at most {MAX_SGF_BYTES // 2**20} MB")
    except ValidationError as error:
        return _refusal(400, describe_invalid(error))
    except SaiError as error:
        return _refusal(400, str(error))


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _choices(nets: Nets) -> dict[str, Any]:
    """What the pages offer, and the facts that they need to apply a move by themselves."""
    net, usual = nets.net(), nets.net(9)
    sizes = sorted({*(_SIZES if net.fits_any_board else ()), net.architecture.board})
    return {
        "sizes": {size: {one.name: usual_komi(size, one) for one in _RULE_SETS} for size in sizes},
        "size": usual.architecture.board,
        "handicaps": {
            size: {
                count: [format_vertex(point, size) for point in fixed_points(size, count)]
                for count in range(2, most_fixed_stones(size) + 1)
            }
            for size in {*sizes, *_SIZES}
        },
        "rule_sets": {one.name: one._asdict() for one in _RULE_SETS},
        "levels": {number: level.name for number, level in LEVELS.items()},
        "most_bytes": MAX_SGF_BYTES,
        "most_komi": MAX_KOMI,
        "mistake_points": MISTAKE_POINTS,
        "engine": f"{__version__}-{usual.hash}",
    }


def _pages(nets: Nets) -> dict[str, str]:
    own, choices = resources.files("sai_services.web"), _choices(nets)
    review = resources.files("sai_common.review") / "page"
    return {
        "/": build_page("Play", [own / "common", own / "play"], choices, may_connect=True),
        "/review": build_page("Review", [own / "common", review, own / "review"], choices, may_connect=True),
        "/games": build_page("Games", [own / "common", own / "games"], choices, may_connect=True),
    }


async def _alive(_: web.Request) -> web.Response:
    return web.json_response({})


def _answering(kind: type[Request], answer: Callable[[Request], Awaitable[dict[str, Any]]]) -> Handler:
    async def handle(request: web.Request) -> web.Response:
        return web.json_response(await answer(kind.model_validate_json(await request.read())))

    return handle


class _Routes:
    """The routes, and the engines behind them. A route that does not search never waits for one that does."""

    def __init__(self, nets: Nets, review_nets: Nets) -> None:
        self._pages, self._engine = _pages(nets), Engine(nets)
        self._reviewer = Engine(review_nets, gives_way_to=self._engine)

    async def _page(self, request: web.Request) -> web.Response:
        return web.Response(text=self._pages[request.path], content_type="text/html")

    async def _review(self, request: web.Request) -> web.StreamResponse:
        """A line of JSON for each move."""
        record = requests.RecordToReview.model_validate_json(await request.read())
        parts = review_parts(self._reviewer, record)
        part = await self._reviewer.run(next, parts, None)
        response = web.StreamResponse(headers={"Content-Type": "application/x-ndjson"})
        await response.prepare(request)
        with contextlib.suppress(ConnectionError):  # the page has gone
            while part is not None:
                await response.write(json.dumps(part).encode() + b"\n")
                try:
                    part = await self._reviewer.run(next, parts, None)
                except SaiError as error:  # the status has long been sent
                    part = {"error": str(error)}
        return response

    def table(self) -> list[web.RouteDef]:
        def quick(answer: Callable[[Request], dict[str, Any]], kind: type[Request]) -> Handler:
            return _answering(kind, lambda asked: asyncio.to_thread(answer, asked))

        def searched(answer: Callable[[Engine, Request], dict[str, Any]], kind: type[Request]) -> Handler:
            return _answering(kind, partial(self._engine.run, answer, self._engine))

        return [
            *(web.get(path, self._page) for path in self._pages),
            web.get("/api/alive", _alive),
            web.post("/api/sgf", quick(answers.sgf, requests.Save)),
            web.post("/api/record", quick(records.read, requests.Record)),
            web.post("/api/annotated", quick(records.annotate, requests.RecordToSave)),
            web.post("/api/analysis", searched(answers.analysis, requests.Game)),
            web.post("/api/reply", searched(answers.reply, requests.Game)),
            web.post("/api/count", searched(answers.count, requests.Count)),
            web.post("/api/review", self._review),
        ]


def build_app(nets: Nets, review_nets: Nets) -> web.Application:
    """Run it with `handler_cancellation`, so that a search ends when its page stops waiting."""
    app = web.Application(middlewares=[_guard], client_max_size=_MAX_BODY_BYTES)
    app.add_routes(_Routes(nets, review_nets).table())
    app.on_response_prepare.append(_add_headers)
    return app
