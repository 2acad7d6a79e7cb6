"""The validated problem: its matrix, its constraints and its results."""
