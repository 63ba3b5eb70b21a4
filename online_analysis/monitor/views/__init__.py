"""The views that the operator switches between."""
