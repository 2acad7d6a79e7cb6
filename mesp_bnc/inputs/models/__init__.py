"""From factors and a formula to a model matrix."""
