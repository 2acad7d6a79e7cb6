"""The covariance matrix: how it is stated, estimated, conditioned and held."""
