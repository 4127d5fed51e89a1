"""The contract that every sampler keeps, and the random streams that it draws from."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from samplers.errors import NotApplicable

Array: TypeAlias = NDArray[np.float64]

#: `fill(first, out)` writes columns `first, first + 1, ...` of an n-point design into the rows of
#: `out`, whose shape is (columns, n).
Fill: TypeAlias = Callable[[int, Array], None]

MAX_N = 100_000_000
MAX_D = 100_000
#: The largest n x d that is held in memory at once: 4 GB.
MAX_COORDINATES = 500_000_000


@dataclass(frozen=True)
class Stream:
    """Randomness keyed by meaning, so that it never depends on what else is drawn, or when.

    A sampler passes its own name, and whatever its points depend on: `stream.rng("lhs", n)`.
    """

    seed: int = 0
    replicate: int = 0

    def key(self, *meaning: str | int) -> np.uint64:
        """64 bits for a counter-based generator."""
        return _hashed(self.seed, self.replicate, *meaning)

    def rng(self, *meaning: str | int) -> np.random.Generator:
        """A NumPy generator of its own."""
        return np.random.default_rng(int(self.key(*meaning)))


@lru_cache(maxsize=16)  # A design asks for its key again with every block of columns.
def _hashed(*parts: str | int) -> np.uint64:
    digest = hashlib.blake2b("/".join(map(str, parts)).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@dataclass(frozen=True)
class Sampler(ABC):
    """A way to place n points in the d-dimensional unit cube. Its fields are its options.

    Only `points` is required. The properties are promises that let a sweep skip work; a subclass
    makes one by setting it, as in `extends_with_n = True`.
    """

    @property
    def revision(self) -> int | str:
        """Changes whenever the points do, so that stores never mix old and new numbers."""
        return 1

    @property
    def randomised(self) -> bool:
        """Whether replicates differ."""
        return True

    @property
    def selected(self) -> bool:
        """Whether points are chosen or moved to meet a criterion, which biases estimates."""
        return False

    @property
    def unbiased(self) -> bool:
        """Whether each point is uniform over the cube, so that replicates share no error."""
        return self.randomised and not self.selected

    @property
    def for_metamodels(self) -> bool:
        """Whether it fills the space at the price of a bias too large for any estimate."""
        return False

    @property
    def independent(self) -> bool:
        """Whether the points are independent of each other."""
        return False

    @property
    def latin(self) -> bool:
        """Whether it is a Latin hypercube, which can grow by dividing its strata."""
        return False

    @property
    def extends_with_n(self) -> bool:
        """Whether a design is the first rows of any larger one."""
        return False

    @property
    def tail_extends_with_n(self) -> bool:
        """Whether that holds at least for the columns after the first."""
        return self.extends_with_n

    @property
    def extends_with_d(self) -> bool:
        """Whether a design is the first columns of any wider one."""
        return False

    @property
    def by_columns(self) -> bool:
        """Whether `columns` works."""
        return False

    def obstacle(self, n: int, d: int) -> str | None:
        """Why there is no design of this size, if there is none. Quick, and allocates nothing."""
        return None

    def effort(self, n: int, d: int) -> float:
        """Roughly the microseconds that a design takes, by which a search orders its trials."""
        return 300 + 60 * d + n * d / 30

    @abstractmethod
    def points(self, n: int, d: int, stream: Stream) -> Array:
        """An (n, d) array strictly inside (0, 1)."""

    def weights(self, n: int, d: int, stream: Stream) -> Array | None:
        """The points' weights, which sum to one; None when they are equal."""
        return None

    def columns(self, n_max: int, d: int, stream: Stream) -> Fill:
        """A way to produce any design of up to `n_max` points, a few columns at a time."""
        raise NotImplementedError

    def draw(self, n: int, d: int, stream: Stream) -> Array:
        """`points`, after refusing a size that the sampler or memory cannot serve."""
        if reason := self.obstacle(n, d) or too_large(n, d):
            raise NotApplicable(reason)
        return self.points(n, d, stream)


@dataclass(frozen=True)
class ColumnSampler(Sampler):
    """A sampler whose columns can be made one by one, so that no n x d matrix is needed."""

    @property
    def extends_with_d(self) -> bool:
        return self.by_columns

    @property
    def by_columns(self) -> bool:
        return True

    def effort(self, n: int, d: int) -> float:
        return 20 + n * d / 100

    @abstractmethod
    def columns(self, n_max: int, d: int, stream: Stream) -> Fill: ...

    def points(self, n: int, d: int, stream: Stream) -> Array:
        out = np.empty((d, n))
        self.columns(n, d, stream)(0, out)
        return out.T


def too_large(n: int, d: int) -> str | None:
    """Why an n x d matrix is refused, if it is."""
    if n * d <= MAX_COORDINATES:
        return None
    return f"{n:,} points in {d:,} dimensions pass the limit of {MAX_COORDINATES:,} coordinates"


def open_interval(u: Array) -> Array:
    """Move values of exactly 0 or 1 just inside, where every inverse distribution is finite."""
    return np.clip(u, 2.0**-53, 1 - 2.0**-53)
