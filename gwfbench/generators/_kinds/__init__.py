"""A module for each kind, with `problem(draw, source)`. Every instance is feasible."""
