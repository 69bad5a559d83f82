"""Reports and figures, made from results."""
