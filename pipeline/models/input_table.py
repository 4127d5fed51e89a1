"""A model's inputs, for commands that need them without the means to run it."""

from pipeline.models.settings import ModelSettings
from samplers.correlation import Scores
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.tables.read import read_inputs


def load_inputs(settings: ModelSettings, scores: Scores) -> Inputs:
    if settings.inputs is None:
        raise BadInput(
            "model.inputs is required: a table of the uncertain inputs, as in "
            "model.inputs=inputs.csv, with columns such as name, distribution, low, high, mean, sd."
        )
    return read_inputs(
        settings.inputs, settings.correlation, None if scores == "normal" else scores
    )


def integer_columns(inputs: Inputs) -> tuple[int, ...]:
    """Those whose distribution gives whole numbers only, which includes categories."""
    return tuple(j for j, marginal in enumerate(inputs.marginals) if marginal.is_whole)
