"""The queue of open subproblems, the workers that solve them, and checkpoints."""
