"""A simulated whole-cell recording: synaptic inputs, a membrane, an electrode and the LFP."""
