"""Running solvers and judging their answers. `pipeline.py` shows a whole run."""
