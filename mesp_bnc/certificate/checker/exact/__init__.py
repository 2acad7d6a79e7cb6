"""The numerics of ``verify --exact``: floats may steer, but only enclosures prove."""
