"""A stable address before a server that may change, at a rate that may be low."""

import contextlib
import socket
import threading
import time

from tests.support.processes import free_port

_PIECE_BYTES = 2**14


class Relay:
    def __init__(self, target_port, bytes_per_second=float("inf")):
        self.target_port, self.bytes_per_second = target_port, bytes_per_second
        """A new port serves new connections only."""
        self._server = socket.create_server(("127.0.0.1", port := free_port()))
        self._server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 * _PIECE_BYTES)
        self.url, self.relayed_bytes = f"redis://127.0.0.1:{port}", 0
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                ends = self._server.accept()[0], socket.create_connection(("127.0.0.1", self.target_port))
                for source, sink in (ends, ends[::-1]):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._copy, args=(source, sink), daemon=True).start()

    def _copy(self, source, sink):
        with contextlib.suppress(OSError), source:
            while data := source.recv(_PIECE_BYTES):
                time.sleep(len(data) / self.bytes_per_second)
                sink.sendall(data)
                self.relayed_bytes += len(data)
            sink.shutdown(socket.SHUT_WR)

    def close(self):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()
