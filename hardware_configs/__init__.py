"""Typed settings for rigs and experiments, their loader, and the presets."""
