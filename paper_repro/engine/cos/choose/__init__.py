"""The first stage: which series to sum, on which points, and with what aliasing and truncation error."""
