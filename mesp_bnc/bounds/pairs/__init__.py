"""The pair bound: a tangent of log det, under which the picks interact only in pairs."""
