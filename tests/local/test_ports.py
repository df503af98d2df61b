import contextlib
import socket

from tests.support.processes import free_port


def test_a_port_kept_for_a_later_server_is_below_all_that_other_sockets_get():
    kept = [free_port() for _ in range(20)]
    with contextlib.ExitStack() as stack:
        others = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(100)]
        assert max(kept) < min(other.getsockname()[1] for other in others)
    assert len(set(kept)) == len(kept)
