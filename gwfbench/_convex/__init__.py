"""Judging an answer against a cvxpy model, with no exact solver. See docs/own-problem.md."""
