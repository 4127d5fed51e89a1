"""Give back the runs behind a store."""
