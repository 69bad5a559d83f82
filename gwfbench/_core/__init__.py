"""What every stage knows of a problem, an answer and a kind. `kind.py` describes the protocol."""
