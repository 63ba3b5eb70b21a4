"""The host's side of the Arduino: its protocol, its clock and its process."""
