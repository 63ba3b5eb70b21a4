"""Everything that is drawn for the animal: the scene, the warp for its display, and the process."""
