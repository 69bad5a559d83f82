"""The judge of a convex model that is written in cvxpy. docs/own-judge.md explains its rules."""
