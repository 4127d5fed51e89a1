"""Runs of a user's model: their table, how it is filled, and CSV files in and out."""
