"""The numerics of an ordinary check: floating point, with margins from first-order error analysis."""
