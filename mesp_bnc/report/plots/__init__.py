"""Pictures of results. Each function returns a matplotlib figure, which ``figure.save`` writes."""
