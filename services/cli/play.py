"""`sai play`."""

import contextlib
import os
import socket
import threading
import webbrowser

import click

from sai_common.base.errors import SaiError
from sai_common.config.processes import BackendName
from sai_services.cli.options import backend_option, net_option, threads_option

_USUAL_PORT = 8717


def _listen(port: int | None) -> socket.socket:
    if port is None:  # the browser keeps a game under its address, so that should stay the same
        with contextlib.suppress(OSError):
            return socket.create_server(("127.0.0.1", _USUAL_PORT))
    try:
        return socket.create_server(("127.0.0.1", port or 0))
    except OSError as error:
        raise SaiError(f"cannot use port {port}: {os.strerror(error.errno or 0)}") from error


@click.command("play")
@net_option
@click.option("--port", type=click.IntRange(0, 65_535), help=f"[default: {_USUAL_PORT}, or a free one]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@threads_option
@backend_option
def command(net: str | None, port: int | None, no_browser: bool, threads: int, backend: BackendName) -> None:
    """Play and review in a browser."""
    from aiohttp import web

    from sai_common.engine.loaded_net import Nets
    from sai_services.cli.terminal import note
    from sai_services.web.app import build_app

    with _listen(port) as listener:
        nets = Nets(net, threads, backend, note)
        nets.on_board(nets.net(9).architecture.board).require_leads()
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        click.echo(f"SAI plays at {address} until Ctrl-C.")
        if not no_browser:  # a browser in the terminal would hold up the server
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        app = build_app(nets, Nets(net, threads, backend))
        web.run_app(app, sock=listener, print=None, handler_cancellation=True, shutdown_timeout=1)
