"""D-optimal design: candidate runs, their nodes, exchanges and symmetries."""
