"""What a function or a program is made of, as far as that can be seen before it runs."""

from dataclasses import dataclass, field
from pathlib import Path

from pipeline.models.identity.mentions import Mentions
from pipeline.models.identity.watch import Accesses


@dataclass
class Contents:
    """
    Attributes
    ----------
    code, sources
        A digest of all that is held in memory, and one of each part by its name.
    outline
        The digest that format 1 took, which misses the state of wrappers.
    meaning
        As `code`, but without comments and layout; empty where `sources` tell it.
    folder
        Where the model lies.
    certain, held
        The files that it is sure to read where they lie, and those that are held in memory.
    accesses
        What it used while it loaded.
    """

    name: str
    code: str
    outline: str
    sources: dict[str, str]
    meaning: str = ""
    folder: Path = field(default_factory=Path.cwd)
    certain: set[str] = field(default_factory=set)
    held: set[str] = field(default_factory=set)
    mentions: Mentions = field(default_factory=Mentions)
    accesses: Accesses = field(default_factory=Accesses)
