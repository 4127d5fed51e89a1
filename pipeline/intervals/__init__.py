"""Statistics with their confidence intervals, from runs and perhaps a surrogate."""
