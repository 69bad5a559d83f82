"""The pieces from which a kind's judge is made."""
