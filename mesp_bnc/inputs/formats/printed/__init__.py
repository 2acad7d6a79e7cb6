"""Matrices as programs print them. Each style turns lines of text into rows of cells, if they are its own."""
