"""Test functions with their exact answers, statistics, and the rule for settling."""
