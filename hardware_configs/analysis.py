"""Settings of the analysis of units."""

from hardware_configs.base import Settings


class Analysis(Settings):
    """How rate maps and scores are computed, live and afterwards."""
