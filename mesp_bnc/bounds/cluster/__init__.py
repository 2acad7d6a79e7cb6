"""The cluster bound: Fischer's inequality over groups of neighbours. docs/search.md gives the method."""
