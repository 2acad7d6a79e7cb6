"""The parts of the bounds that are the same in any arithmetic."""
