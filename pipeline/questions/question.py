"""What a question declares, so that no other module need know it by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Flag, auto
from pathlib import Path

from pipeline.config.request import Request
from pipeline.config.settings import Settings
from pipeline.config.stores import implied_store

#: The exit status with `strict=true`, unless every requirement is met.
NOT_MET = 3


class Takes(Flag):
    """What a question is asked of. Keys that name anything else are refused."""

    #: A grid, with or without a user's model, or a published study.
    GRID = auto()
    #: One model, the user's or a built-in one, or its inputs alone.
    ONE_MODEL = auto()
    #: The runs in `model.results`.
    RESULTS = auto()
    #: A store, named by `store` or by the keys with which it was made.
    STORE = auto()


@dataclass(frozen=True)
class Section:
    """The keys under a question's name.

    Attributes
    ----------
    settings
        A frozen dataclass with a default for each key. `Request.section` gives its instance.
    text
        Keys whose value is text whatever it looks like, such as `010` or `x=y`.
    paths
        Keys that name a file or folder, or a list of them. They are text too.
    follows
        Keys that take another key's value by default, as in `{"seed": "grid.seed"}`.
    """

    settings: type
    text: tuple[str, ...] = ()
    paths: tuple[str, ...] = ()
    follows: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class StoreKind:
    """A kind of store that a question writes.

    Attributes
    ----------
    name
        What `kind_of` says of such a store.
    status
        Prints how far it has come.
    report
        Writes its report, and gives the paths of the files.
    is_met
        Whether it holds a finished answer that meets all its requirements, if it can have any.
    """

    name: str
    status: Callable[[Path], None]
    report: Callable[[Path, Settings], list[Path]]
    is_met: Callable[[Path], bool] = lambda store: True


@dataclass(frozen=True)
class Question:
    """Every question is imported for every command, so each loads its libraries when asked.

    Attributes
    ----------
    answer
        Works the answer out, prints it, and gives the exit status.
    help
        For `--help`: what it is for, and then the arguments of each example.
    check
        Raises `BadInput` for what it refuses beyond `takes`, before any work.
    default_store
        Its store when the key `store` is not given.
    is_implied
        Whether the keys are its own, so that a question which only reads means that store.
    """

    answer: Callable[[Request], int]
    takes: Takes
    help: tuple[str, ...]
    section: Section | None = None
    check: Callable[[Request], None] = lambda request: None
    default_store: Callable[[Request], Path] = implied_store
    is_implied: Callable[[Request], bool] = lambda request: False
    writes: tuple[StoreKind, ...] = ()
