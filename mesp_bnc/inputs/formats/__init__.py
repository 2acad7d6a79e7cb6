"""Bytes to cells. A format is one file with `recognises` and `read`, and its place in `choice.FORMATS`."""
