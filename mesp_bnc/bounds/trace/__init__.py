"""Bounds that only the trace has."""
