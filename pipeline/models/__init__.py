"""Load, identify and call users' code and programs."""
