"""Heuristics that exchange one member for one outsider at a time."""
