"""The error of a model that cannot be used. Importing this loads nothing that is heavy."""

from samplers.errors import BadInput


class ModelFailed(BadInput):
    """There is no answer, because evaluations failed."""
