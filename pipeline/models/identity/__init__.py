"""What a model is made of, and so whether it is still the same model."""
