"""Live results for units, for the monitor. They are not recorded: `analyze` recomputes them."""
