"""Convex baselines for gwfbench problems. They are found by name, such as "clarabel"."""
