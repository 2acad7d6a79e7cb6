"""What a user is told of a subset, beside its value."""
