"""The contract for a surrogate that is given as a model."""

from abc import ABC, abstractmethod

from samplers.inputs import Inputs


class Metamodel(ABC):
    """It takes many points at a time, as a column for each input by name, and has no noise."""

    @abstractmethod
    def check(self, inputs: Inputs) -> None:
        """Refuse inputs that it cannot serve, and warn of those that it serves badly.

        This is called in the driver, since no one sees a worker's warnings.
        """
