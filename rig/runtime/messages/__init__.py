"""Every message that crosses the bus, in one file for each part of the rig.

Import a message from its file. Importing any of them fills `base.TOPICS` with all.
"""

from rig.runtime.messages import (
    analysis,
    behaviour,
    board,
    display,
    ephys,
    infusion,
    patch,
    simulated,
    system,
)

__all__ = [
    "analysis",
    "behaviour",
    "board",
    "display",
    "ephys",
    "infusion",
    "patch",
    "simulated",
    "system",
]
