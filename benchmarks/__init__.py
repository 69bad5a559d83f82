"""The asv suite. It also runs against older commits, so it imports nothing at load time."""
