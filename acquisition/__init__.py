"""Open Ephys: its stream, its clock and its controls."""
