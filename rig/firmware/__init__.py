"""The Arduino sketch, and how to build it."""
