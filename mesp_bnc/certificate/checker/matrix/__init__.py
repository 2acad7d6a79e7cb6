"""The checker's own matrix, made from the numbers as they were read."""
