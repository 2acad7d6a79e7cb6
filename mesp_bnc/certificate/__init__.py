"""The proof format and its writer. The checker stands apart, in ``checker``."""
