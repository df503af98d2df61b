"""A child process that is logged, restarted when it crashes, and never outlives its parent."""

import asyncio
import contextlib
import json
import os
import signal
import time
from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path

from sai_common.base.errors import SaiError
from sai_common.base.parentage import end_with_parent
from sai_common.bus.process import FATAL_EXIT, FILE_LIMIT_ADVICE

_MAX_LOG_BYTES = 8 * 2**20
_MAX_CRASHES_A_MINUTE = 8


class Child:
    """One supervised process."""

    def __init__(
        self, name: str, command: Sequence[str], environment: Mapping[str, str], log: Path, niceness: int = 0
    ) -> None:
        self.name, self._command, self._environment = name, command, environment
        self._log, self._niceness = log, niceness
        self._process: asyncio.subprocess.Process | None = None
        self._last_line = b""
        self._is_stopping = False
        self.notices: deque[str] = deque(maxlen=20)
        """What the user should hear of: restarts and damaged files."""

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process and self._process.returncode is None else None

    def _prepare(self) -> None:
        os.nice(self._niceness)
        end_with_parent()

    async def supervise(self) -> None:
        """Returns after `stop`. Raises SaiError when restarting cannot help."""
        crashes: deque[float] = deque(maxlen=_MAX_CRASHES_A_MINUTE)
        while not self._is_stopping:
            code = await self._run_once()
            if self._is_stopping:
                return
            crashes.append(time.monotonic())
            if code == FATAL_EXIT:
                raise SaiError(f"the {self.name} stopped: {self._last_event().get('event')}")
            if code == -signal.SIGXFSZ:
                raise SaiError(f"a file of the {self.name} {FILE_LIMIT_ADVICE}")
            if len(crashes) == crashes.maxlen and crashes[-1] - crashes[0] < 60:
                # A process that a signal ends has no last word, and its last line is about something else.
                cause = signal.strsignal(-code) if code < 0 else self._last_event().get("event")
                raise SaiError(f"the {self.name} keeps crashing: {cause} (see {self._log})")
            self.notices.append(f"the {self.name} ended with code {code}; restarting it")
            await asyncio.sleep(0.5)

    async def _run_once(self) -> int:
        self._process = process = await asyncio.create_subprocess_exec(
            *self._command,
            env=self._environment,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.STDOUT,
            process_group=0,  # Ctrl-C reaches the parent alone, which stops the children in order
            preexec_fn=self._prepare,
            limit=2**22,
        )
        if self._is_stopping:
            process.kill()
        while process.stdout and (line := await process.stdout.readline()):
            self._record(line)
        return await process.wait()

    def _record(self, line: bytes) -> None:
        self._last_line = line
        if b'"damaged file"' in line:
            self.notices.append(self._last_event().get("reason", ""))
        with contextlib.suppress(OSError):  # a full disk must not hide the message that reports it
            with self._log.open("ab") as file:
                file.write(line)
                is_full = file.tell() > _MAX_LOG_BYTES
            if is_full:
                self._log.replace(self._log.with_suffix(".old"))

    def _last_event(self) -> dict[str, str]:
        try:
            return dict(json.loads(self._last_line))
        except (ValueError, TypeError):
            return {"event": self._last_line.decode(errors="replace").strip().removeprefix("sai: ")}

    def send_signal(self, number: int) -> None:
        if pid := self.pid:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    async def stop(self, grace_s: float) -> None:
        self._is_stopping = True
        if process := self._process:
            with contextlib.suppress(ProcessLookupError):
                process.terminate()
                try:
                    await asyncio.wait_for(process.wait(), grace_s)
                except TimeoutError:
                    process.kill()
            await process.wait()
