"""A module for each kind, with `solve(problem, session)`. No model knows of water-filling."""
