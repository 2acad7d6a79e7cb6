"""Finding the table among the lines of a sheet."""
