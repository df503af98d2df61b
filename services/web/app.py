"""The web server of `sai play`. It serves only this machine, and only its own pages."""

import asyncio
import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib import resources
from typing import Any, TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import BaseModel, ValidationError

from sai_common.engine.levels import LEVELS
from sai_common.engine.loaded_net import Nets
from sai_common.engine.position import usual_komi
from sai_common.errors import SaiError
from sai_common.go.handicap import most_fixed_stones
from sai_common.go.rule_sets import AGA, CHINESE, JAPANESE, NEW_ZEALAND, TROMP_TAYLOR
from sai_common.go.sgf import MAX_SGF_BYTES
from sai_common.pages import build_page
from sai_common.settings import describe_invalid
from sai_services.web import requests
from sai_services.web.answers import Answers

_SIZES = (7, 9, 13, 19)
_MAX_BODY_BYTES = MAX_SGF_BYTES * 4 // 3 + 2**16  # in base 64, with the rest of its request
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


def _pages(nets: Nets) -> dict[str, str]:
    net, own = nets.net(), resources.files("sai_services.web")
    rule_sets = (CHINESE, JAPANESE, AGA, NEW_ZEALAND, TROMP_TAYLOR)
    sizes = sorted({*(_SIZES if net.fits_any_board else ()), net.architecture.board})
    choices = {
        "sizes": {
            size: {
                "most_handicap": most_fixed_stones(size),
                "komi": {one.name: usual_komi(size, one) for one in rule_sets},
            }
            for size in sizes
        },
        "size": nets.net(9).architecture.board,
        "levels": {number: level.name for number, level in LEVELS.items()},
        "most_bytes": MAX_SGF_BYTES,
    }
    review = resources.files("sai_common.engine.review") / "page"
    return {
        "/": build_page("Play", [own / "common", own / "play"], choices, may_connect=True),
        "/review": build_page("Review", [own / "common", review, own / "review"], choices, may_connect=True),
    }


class _Routes:
    """The routes, and the thread that runs the engine for them."""

    def __init__(self, nets: Nets) -> None:
        self._answers, self._pages = Answers(nets), _pages(nets)
        self._engine_thread = ThreadPoolExecutor(1)

    def _in_engine(self, function: Callable[..., Any], *arguments: Any) -> asyncio.Future[Any]:
        return asyncio.get_running_loop().run_in_executor(self._engine_thread, function, *arguments)

    async def _page(self, request: web.Request) -> web.Response:
        return web.Response(text=self._pages[request.path], content_type="text/html")

    def _answering(self, kind: type[Request], answer: Callable[[Request], dict[str, Any]]) -> Handler:
        async def handle(request: web.Request) -> web.Response:
            return web.json_response(
                await self._in_engine(answer, kind.model_validate_json(await request.read()))
            )

        return handle

    async def _review(self, request: web.Request) -> web.StreamResponse:
        """A line of JSON for each move. Other requests get the engine between two."""
        parts = self._answers.review(requests.Record.model_validate_json(await request.read()))
        part = await self._in_engine(next, parts)
        response = web.StreamResponse(headers={"Content-Type": "application/x-ndjson"})
        await response.prepare(request)
        while part is not None:
            await response.write(json.dumps(part).encode() + b"\n")
            part = await self._in_engine(next, parts, None)
        return response

    def table(self) -> list[web.RouteDef]:
        answers = self._answers
        return [
            *(web.get(path, self._page) for path in self._pages),
            web.post("/api/position", self._answering(requests.Game, answers.position)),
            web.post("/api/analysis", self._answering(requests.Game, answers.analysis)),
            web.post("/api/reply", self._answering(requests.OwnGame, answers.reply)),
            web.post("/api/count", self._answering(requests.Count, answers.count)),
            web.post("/api/sgf", self._answering(requests.Save, answers.sgf)),
            web.post("/api/review", self._review),
        ]


def build_app(nets: Nets) -> web.Application:
    app = web.Application(middlewares=[_guard], client_max_size=_MAX_BODY_BYTES)
    app.add_routes(_Routes(nets).table())
    app.on_response_prepare.append(_add_headers)
    return app
