"""The parts of reproduce.py. printed.csv holds the figures of the paper's three tables."""
