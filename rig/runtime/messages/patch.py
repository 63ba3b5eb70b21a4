"""Live results for a patched cell."""
