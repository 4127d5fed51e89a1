"""A model's runs: the set in which they travel, their table, and how that is filled."""
