"""A simulated animal, and the ball and sensors that it turns."""
