"""Ports for a simulated GUI."""

import socket
from contextlib import ExitStack, suppress

from msgspec.structs import replace

from hardware_configs.ephys import Ephys

LOOPBACK = "127.0.0.1"


def on_free_ports(ephys: Ephys) -> Ephys:
    """The same settings on loopback ports that nothing uses, so that no real GUI is commanded."""
    with ExitStack() as held:

        def take(port: int = 0) -> int:
            listener = held.enter_context(socket.socket())
            listener.bind((LOOPBACK, port))
            return listener.getsockname()[1]

        while True:
            data_port = take()
            with suppress(OSError, OverflowError):
                take(data_port + 1)  # for heartbeats
                break
        return replace(
            ephys,
            simulated=True,
            host=LOOPBACK,
            data_port=data_port,
            broadcaster_port=take() if ephys.broadcaster_port else None,
            http_port=take(),
        )
