"""The rig's runtime, its device drivers, its session files and its simulated devices."""
