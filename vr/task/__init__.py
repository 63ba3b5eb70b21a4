"""The task: motion through a world, and the rules that give rewards."""
