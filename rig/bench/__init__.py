"""Measures the closed loop on this computer, beside the least that it could take."""
