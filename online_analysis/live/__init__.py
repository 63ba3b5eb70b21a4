"""The process that analyses units while they are recorded."""
