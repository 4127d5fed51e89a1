"""Rules: a model's mean and variance from a few fixed points, with no confidence interval."""
