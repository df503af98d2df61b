"""The real app in a thread, with routes that a test can hold back, and a switch."""

import asyncio
import base64
import http.client
import json
import threading

from aiohttp import web

from sai_common.engine.loaded_net import Nets
from sai_services.web.app import build_app
from tests.support.processes import free_port

ROUTES = {"sgf", "record", "annotated", "analysis", "reply", "count", "review"}


def encoded(record):
    return base64.b64encode(record if isinstance(record, bytes) else record.encode()).decode()


def post(port, route, body, **headers):
    """The status and the JSON; a review's as a list of its parts."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
    connection.request(
        "POST", f"/api/{route}", body if isinstance(body, bytes) else json.dumps(body), headers
    )
    response = connection.getresponse()
    parts = [json.loads(line) for line in response.read().splitlines()]
    return response.status, parts if response.headers.get_content_subtype() == "x-ndjson" else parts[0]


class Server:
    def __init__(self):
        self.port, self._nets = free_port(), (Nets(None), Nets(None))
        self.address = f"http://127.0.0.1:{self.port}/"
        self._loop, self._runner = asyncio.new_event_loop(), None
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        self.reset()

    def reset(self):
        self.held, self.failing = set(), []
        """Each of `failing` fails one request of its route."""
        self.asked, self.answered, self.given_up = [], [], []
        """(route, body), and for those that were answered, the answer too."""
        self.start()

    def ask(self, route, body):
        status, answer = post(self.port, route, body)
        assert status == 200, answer
        return answer

    def count(self, route, log=None):
        return sum(entry[0] == route for entry in (self.asked if log is None else log))

    def start(self):
        @web.middleware
        async def gate(request, handler):
            route = request.path.removeprefix("/api/")
            if route not in ROUTES:
                return await handler(request)
            answered, given_up = self.answered, self.given_up  # a request may outlive its test
            self.asked.append(entry := (route, await request.json()))
            if route in self.failing:
                self.failing.remove(route)
                raise web.HTTPInternalServerError
            try:
                while route in self.held:
                    await asyncio.sleep(0.01)
                response = await handler(request)
            except asyncio.CancelledError:
                given_up.append(entry)
                raise
            answered.append((*entry, None if route == "review" else json.loads(response.text)))
            return response

        async def serve():
            app = build_app(*self._nets)
            app.middlewares.append(gate)
            self._runner = web.AppRunner(app, handler_cancellation=True, shutdown_timeout=0.01)
            await self._runner.setup()
            await web.TCPSite(self._runner, "127.0.0.1", self.port).start()

        if not self._runner:
            asyncio.run_coroutine_threadsafe(serve(), self._loop).result()

    def stop(self):
        if self._runner:
            asyncio.run_coroutine_threadsafe(self._runner.cleanup(), self._loop).result()
        self._runner = None
