"""What the window knows, in bounded memory. Nothing here imports Qt."""
