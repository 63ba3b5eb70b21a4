"""The virtual world: its shape, its rules and its picture."""
