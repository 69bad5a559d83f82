"""Calling a function as its author wrote it, in Python or MATLAB. See docs/functions.md."""
