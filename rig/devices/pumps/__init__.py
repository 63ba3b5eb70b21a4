"""Syringe pumps on serial ports: each maker's dialect, and the link that speaks one."""
