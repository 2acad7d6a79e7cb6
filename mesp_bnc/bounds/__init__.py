"""Bounds. Each turns a small witness into a cut that is valid whatever the witness is."""
