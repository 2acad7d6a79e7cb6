"""The proof format and its checker, which imports neither the search nor the bounds."""
