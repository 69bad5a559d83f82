"""Parallel channels, scalar or MIMO, on which several kinds build."""
