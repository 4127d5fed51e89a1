"""Input tables, read from files as people really save them."""
