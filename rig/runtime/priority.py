"""Scheduling priorities."""

import os

_REALTIME_LEVEL = 20

WITHOUT_REALTIME = (
    "No real-time priority: on a busy computer the loop can stall for several milliseconds. "
    "`gridrig devices` prints the limits entry that grants it."
)


def ask_for_realtime() -> bool:
    """Run this thread, and those it starts, ahead of ordinary ones. False if not permitted."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_REALTIME_LEVEL))
    except OSError:
        return False
    return True


def is_realtime() -> bool:
    return os.sched_getscheduler(0) == os.SCHED_FIFO


def step_back() -> None:
    """Leave the processor to the picture and the recording when they want it."""
    os.nice(5)
