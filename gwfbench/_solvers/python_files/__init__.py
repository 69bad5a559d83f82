"""Loading a solver's Python file, which may be a script, a notebook or a part of a package."""
