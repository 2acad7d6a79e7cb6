"""Heuristics: good subsets without a proof."""
