"""Scheduling priorities."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

_REALTIME_LEVEL = 20

WITHOUT_REALTIME = (
    "No real-time priority: on a busy computer the loop can stall for several milliseconds. "
    "`gridrig devices` prints the limits entry that grants it."
)


def ask_for_realtime(level: int = _REALTIME_LEVEL) -> bool:
    """Run this thread, and those it starts, ahead of ordinary ones. False if not permitted."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(level))
    except OSError:
        return False
    return True


@contextmanager
def becoming_realtime(wanted: bool) -> Iterator[None]:
    """Open ZeroMQ sockets within this, so that the thread that carries messages inherits it.

    That thread ends up just above this one, so a message leaves before its sender goes on.
    """
    granted = wanted and ask_for_realtime()
    yield
    if granted:
        ask_for_realtime(_REALTIME_LEVEL - 1)


def is_realtime() -> bool:
    return os.sched_getscheduler(0) == os.SCHED_FIFO


def step_back() -> None:
    """Leave the processor to the picture and the recording when they want it."""
    os.nice(5)
