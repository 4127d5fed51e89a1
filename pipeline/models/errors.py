"""The errors of models. Importing this loads nothing that is heavy."""

from samplers.errors import BadInput


class ModelFailed(BadInput):
    """There is no answer, because evaluations failed."""


class StaleRuns(BadInput):
    """Saved runs were found to be another model's after an answer had begun to rest on them."""


class EvaluationError(Exception):
    """An evaluation that gave no numbers. The message is meant for the user."""


class Unusable(EvaluationError):
    """A result of a kind that no other point would mend, so that a trial ends at once."""
