"""What each command does: it chooses the problems, and presents the results."""
