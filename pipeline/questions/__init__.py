"""What a user can ask: one module for each value of `command`, and one table of them."""
