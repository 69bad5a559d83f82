"""Water-filling on arrays. The solvers for `gwfbench` problems are found by name."""

from gwfsolvers._arrays import mimo_waterfill, min_power, waterfill
from gwfsolvers._planner import EpochPlanner
from gwfsolvers._region import power_region, track

__all__ = ["EpochPlanner", "mimo_waterfill", "min_power", "power_region", "track", "waterfill"]
