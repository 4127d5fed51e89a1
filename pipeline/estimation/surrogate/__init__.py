"""Estimates from few runs: a surrogate of the model, corrected by the real runs."""
