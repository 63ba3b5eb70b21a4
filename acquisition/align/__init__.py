"""Fitting other recordings to a session afterwards."""
