"""Points in the unit cube, and the inputs that they are mapped to."""

from samplers.registry import sample

__all__ = ["sample"]
