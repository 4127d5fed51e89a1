"""What the report of an optimisation shows."""
