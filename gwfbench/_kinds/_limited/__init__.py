"""Peaks and group bounds, which `max_rate` and `min_power` share."""
