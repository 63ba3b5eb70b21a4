"""`gridrig preview`: a world to walk in by keyboard, or a sheet of pictures of it."""
