"""What stands on the far side of each wire when there is no hardware."""
