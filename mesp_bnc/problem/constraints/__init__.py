"""Side constraints, as rows A x <= limit."""
