"""A simulated Open Ephys GUI, and the neurons that it records."""
