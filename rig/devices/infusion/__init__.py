"""Infusions: their plan, their log, the pumps that give them, and the clock that follows."""
