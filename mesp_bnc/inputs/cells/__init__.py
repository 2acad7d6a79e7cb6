"""Cells: what every format is read into."""
