"""Checks a proof, with no numerical code of the solver's. Start at ``check``."""
