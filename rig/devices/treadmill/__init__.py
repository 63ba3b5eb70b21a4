"""What the animal runs on: a ball or wheel read by optical mice, or FicTrac."""
