"""The parts of a verdict on a subset that the user has."""
