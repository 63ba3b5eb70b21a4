"""Opens a Linux input device for one process alone."""

import fcntl
import os
import stat
import struct
import time

EVIOCGRAB = 0x40044590
EVIOCSCLOCKID = 0x400445A0


def open_grabbed(path: str) -> int:
    """A descriptor whose events carry the rig's clock and never reach the desktop's pointer."""
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # A FIFO, which is what a simulated mouse writes to, has no ioctls.
        if not stat.S_ISFIFO(os.fstat(descriptor).st_mode):
            fcntl.ioctl(descriptor, EVIOCSCLOCKID, struct.pack("i", time.CLOCK_MONOTONIC))
            fcntl.ioctl(descriptor, EVIOCGRAB, 1)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor
