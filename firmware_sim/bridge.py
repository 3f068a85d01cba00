"""Offers a simulated board to other programs: on a pseudo-terminal, or a loopback socket."""

import contextlib
import os
import select
import socket
import threading
from collections.abc import Callable
from functools import partial
from typing import Self

from .simulator import Simulator

_POLL_S = 0.1
_CHUNK_BYTES = 4096


class Bridge:
    """Carries bytes between a simulator and whoever opens `port`, until it is closed."""

    port: str
    """What to give pyserial, or `--port`."""

    def __init__(self, simulator: Simulator, *, tcp: bool = False) -> None:
        """A pseudo-terminal, unless `tcp` is set or the system has none."""
        self._uart = simulator.uart
        self._closed = threading.Event()
        self._resources = contextlib.ExitStack()
        self._send: Callable[[bytes], object] = len  # until a host connects, bytes are lost
        listen = self._open_socket() if tcp or not hasattr(os, "openpty") else self._open_pty()
        self._threads = [threading.Thread(target=job, daemon=True) for job in (listen, self._talk)]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        """Take the port away. The simulator keeps running."""
        self._closed.set()
        for thread in self._threads:
            thread.join()
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open_pty(self) -> Callable[[], None]:
        import tty

        # Holding the host's end open too lets hosts come and go.
        ours, theirs = os.openpty()
        self._resources.callback(os.close, ours)
        self._resources.callback(os.close, theirs)
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self.port, self._send = os.ttyname(theirs), partial(os.write, ours)
        return lambda: self._listen(ours, partial(os.read, ours))

    def _open_socket(self) -> Callable[[], None]:
        server = self._resources.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.port = f"socket://127.0.0.1:{server.getsockname()[1]}"

        def serve() -> None:
            while self._readable(server.fileno()):
                with server.accept()[0] as host, contextlib.suppress(ConnectionError):
                    host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    host.setblocking(False)
                    self._send = host.send
                    self._listen(host.fileno(), host.recv, server)

        return serve

    def _readable(self, descriptor: int, busy_server: socket.socket | None = None) -> bool:
        """Wait for bytes. Meanwhile, hang up on any second host that comes to `busy_server`."""
        watched = [descriptor] if busy_server is None else [descriptor, busy_server.fileno()]
        while not self._closed.is_set():
            ready = select.select(watched, [], [], _POLL_S)[0]
            if descriptor in ready:
                return True
            if ready and busy_server is not None:
                busy_server.accept()[0].close()
        return False

    def _listen(
        self, descriptor: int, read: Callable[[int], bytes], server: socket.socket | None = None
    ) -> None:
        while self._readable(descriptor, server) and (data := read(_CHUNK_BYTES)):
            self._uart.send(data)

    def _talk(self) -> None:
        while not self._closed.is_set() and not self._uart.closed:
            if data := self._uart.receive(_CHUNK_BYTES, _POLL_S):
                with contextlib.suppress(OSError):  # as on a wire: unread bytes are lost
                    self._send(data)
