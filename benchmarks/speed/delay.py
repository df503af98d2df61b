"""Self-play through a Redis that is some milliseconds away, beside the same relay with no delay."""

import asyncio
import contextlib
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import click

from benchmarks.tables import print_table
from sai_common.bus.embedded import server_program
from sai_services.local.local_run import Plan
from sai_services.local.measurement import measure_self_play


async def _carry(reader: asyncio.StreamReader, writer: asyncio.StreamWriter, delay_s: float) -> None:
    on_the_way: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue()

    async def deliver() -> None:
        while (item := await on_the_way.get())[1]:
            await asyncio.sleep(item[0] - time.monotonic())
            writer.write(item[1])
        writer.close()

    delivering = asyncio.create_task(deliver())
    with contextlib.suppress(OSError):
        while data := await reader.read(2**20):
            on_the_way.put_nowait((time.monotonic() + delay_s, data))
    on_the_way.put_nowait((0, b""))
    await delivering


def _start_relay(socket: Path, delay_s: float) -> int:
    """Returns its port on loopback."""

    async def relay(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        far_reader, far_writer = await asyncio.open_unix_connection(socket)
        await asyncio.gather(_carry(reader, far_writer, delay_s), _carry(far_reader, writer, delay_s))

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(asyncio.start_server(relay, "127.0.0.1", 0))
    threading.Thread(target=loop.run_forever, daemon=True).start()
    return int(server.sockets[0].getsockname()[1])


def _measure(delay_ms: float, seconds: float) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        socket = Path(folder) / "redis"
        command = [str(server_program()), "--port", "0", "--unixsocket", str(socket), "--save", ""]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
            try:
                while not socket.exists():
                    time.sleep(0.1)
                url = f"redis://127.0.0.1:{_start_relay(socket, delay_ms / 1000)}"
                plan = Plan(Path(folder) / "run", None, {"board": 9}, 1, url, origin="shipped")
                return asyncio.run(measure_self_play(plan, seconds, is_training=False))
            finally:
                server.terminate()


@click.command(help=__doc__)
@click.option("--delay-ms", default=2.0, help="Each way, between every service and Redis.")
@click.option("--seconds", default=15.0)
def main(delay_ms: float, seconds: float) -> None:
    results = {delay: _measure(delay, seconds) for delay in (0.0, delay_ms)}
    print_table(
        ["delay each way, ms", "evaluations/s", "of the bare back end"],
        (
            [f"{delay:g}", f"{one['net_evals_per_second']:,.0f}", f"{one['backend_share']:.0%}"]
            for delay, one in results.items()
        ),
    )


if __name__ == "__main__":
    main()
