"""Colours, axes and figures. Only `figures` and `axes` load matplotlib."""
