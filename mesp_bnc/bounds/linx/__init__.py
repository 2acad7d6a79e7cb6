"""Anstreicher's linx bound, plain and scaled."""
