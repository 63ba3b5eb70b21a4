"""`gridrig calibrate dome` and `gridrig calibrate latency`."""
