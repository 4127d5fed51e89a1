"""Typed, checked settings. Each default stands once, in its dataclass."""
