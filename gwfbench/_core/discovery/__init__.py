"""What a kind tells the search for a function's call. See docs/discovery.md."""
