"""The SCIP model of the paper's convex integer program, one plugin a file."""
