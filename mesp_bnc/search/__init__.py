"""The branch-and-cut. This is the only package that imports SCIP."""
