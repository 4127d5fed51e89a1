"""Test functions with their exact answers, and adapters for users' models."""
