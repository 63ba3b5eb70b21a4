"""Messages about infusions."""

from rig.runtime.messages.base import Message


class InfusionsEnded(Message):
    """The infusions that the current block was waiting for have ended."""
