"""What passes between simulated devices in place of wires, tubes and tissue. No driver reads it."""

from rig.runtime.messages.base import Message


class SimulatedPin(Message):
    """A pin of the simulated board changed, at its true time.

    Outputs: `valve`, `puff_left`, `puff_right`, `tone`, `ttl`, `sync`.
    Inputs: `lick`, `pump`, `photodiode`.
    """

    pin: str
    high: bool


class SimulatedDrive(Message):
    """The hippocampus's drive: 1 without a drug, 0 when it is silenced."""

    level: float


class SimulatedFault(Message):
    """Makes a simulated device misbehave for a while. Each device names its own faults."""

    device: str
    fault: str
    seconds: float = 0.0
