"""What the three kinds with interfering links share."""
