"""A kind made of a user's `sample` and `model`. See docs/own-problem.md."""
