"""The processes in which a user's code runs, under time and memory limits."""
