"""Messages, the bus, and the life cycle of the rig's processes."""
