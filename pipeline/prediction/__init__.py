"""The surrogate that users keep: opening it, and predicting in their own names and units."""
