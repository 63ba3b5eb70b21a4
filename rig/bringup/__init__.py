"""From a box of parts to a checked, calibrated rig."""
