"""Drivers for what is plugged into the rig."""
