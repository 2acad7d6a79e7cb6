"""Heuristics that round a fractional point."""
