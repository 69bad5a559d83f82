"""Declaring solvers, naming them and loading them."""

from gwfbench._solvers.loading import resolve
from gwfbench._solvers.spec import registered

# The asv suite finds these two here, at every commit.
__all__ = ["registered", "resolve"]
