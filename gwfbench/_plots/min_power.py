from gwfbench._plots.max_rate import draw

__all__ = ["draw"]
