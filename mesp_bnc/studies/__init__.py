"""Studies that run many methods, or one method many times."""
