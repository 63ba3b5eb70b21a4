"""Settings of whole-cell recordings."""

from hardware_configs.base import Settings


class Patch(Settings):
    """An experiment with this table records and analyses the membrane potential."""
