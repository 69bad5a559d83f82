"""Everything that draws. Only `figures`, `axes` and `pictures` load matplotlib."""
