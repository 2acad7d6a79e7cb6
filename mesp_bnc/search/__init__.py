"""The exact search. run.py has its loop, node/ what happens at a node, and scip/ the paper's own methods."""
