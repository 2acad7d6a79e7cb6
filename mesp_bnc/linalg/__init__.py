"""Factorisations and compiled kernels that know nothing of subsets."""
