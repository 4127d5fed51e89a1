"""Estimates with confidence intervals, for models that have no affordable reference."""
