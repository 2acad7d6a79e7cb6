"""What happens at one node of the tree."""
