"""Running solvers on instances in worker processes, and storing a row for each pair."""
