"""Reading problems from the files that people keep, and writing allocations."""
