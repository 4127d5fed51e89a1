"""The files that hold a model's runs, inside a store.

A log is only ever appended to, which is safe on a network disk too. Each record has a marker and a
checksum, so a torn or damaged one costs its own runs and no others.
"""

import itertools
import json
import mmap
import struct
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from time import monotonic
from typing import Any

import google_crc32c
import numpy as np

from pipeline.models.convention import Column, Convention
from pipeline.models.identity.version import Identity
from pipeline.runs.run_set import Origin, RunSet, distribution_key
from pipeline.store.atomic import replace, sync
from pipeline.store.digest import short_digest
from pipeline.store.folder import RUNS, plain_disk_errors
from samplers.inputs import Inputs

FOLDER = RUNS
#: A kill loses nothing that was written. A power cut may lose this many seconds more.
SYNC_SECONDS = 1.0
#: Bounds what one damaged byte can cost, and what is held while a log is read.
RECORD_BYTES = 2**20
#: The notes keep this many of the latest checks, and this many outputs of each.
WITNESSES, WITNESS_OUTPUTS = 8, 32

_MARKER = b"\x89EVAL\r\n1"
_HEAD = struct.Struct("<8sII")  # The marker, and the body's length and checksum.


class Records:
    """The sound records of a file, each as its line of JSON and its bytes.

    Attributes
    ----------
    flaws
        Once it has been read: where each unsound part starts, and whether that is damage or
        merely a torn end.
    """

    def __init__(self, path: Path) -> None:
        self._path, self.flaws = path, dict[int, bool]()

    @property
    def is_damaged(self) -> bool:
        return any(self.flaws.values())

    def __iter__(self) -> Iterator[tuple[bytes, bytes]]:
        if not self._path.is_file() or not self._path.stat().st_size:
            return
        with self._path.open("rb") as f, mmap.mmap(f.fileno(), 0, access=mmap.ACCESS_READ) as data:
            at = 0
            while 0 <= at < len(data):
                start = at + _HEAD.size
                marker, length, checksum = _HEAD.unpack(data[at:start].ljust(_HEAD.size))
                body = data[start : start + length] if marker == _MARKER else b""
                if body and google_crc32c.value(body) == checksum:
                    head, _, table = body.partition(b"\n")
                    yield head, table
                    at = start + length
                else:
                    # The end is torn by a kill, or by a writer that is still at work.
                    flaw, at = at, data.find(_MARKER, at + 1)
                    self.flaws[flaw] = at >= 0 or start + length <= len(data)


class Log:
    """The runs of one version of a model in one store.

    Attributes
    ----------
    notes
        What is known of that version. They are kept in the log and, to be read quickly, in a file
        beside it; either is enough.
    """

    def __init__(self, store: Path, number: int) -> None:
        self.store, self.number = store, number
        self._path = store / FOLDER / f"{number}.log"
        self._records, self._next_sync = Records(self._path), 0.0
        heads = [head for head, _ in Records(self._path.with_suffix(".notes"))]
        heads = heads or [head for head, table in self._records if not table]
        self.notes: dict[str, Any] = json.loads(heads[-1]) if heads else {}

    @classmethod
    def all_in(cls, store: Path) -> list["Log"]:
        """Those whose model is known, the one used last at the end."""
        logs = [log for number in _numbers(store) if (log := cls(store, number)).notes]
        return sorted(logs, key=lambda log: (log.notes["turn"], log.number))

    @classmethod
    def new(cls, store: Path) -> "Log":
        return cls(store, max(_numbers(store), default=0) + 1)

    @property
    def identity(self) -> Identity:
        return Identity(**self.notes["identity"], **self.notes.get("meaning", {}))

    @property
    def conventions(self) -> list[Convention]:
        """That of its trial, unless that was cut short."""
        is_known = not self.notes.get("is_on_trial")
        return [Convention.restore(self.notes["convention"])] * is_known

    @property
    def size(self) -> int:
        return self._path.stat().st_size if self._path.exists() else 0

    @property
    def last_used(self) -> int:
        return max(file.stat().st_mtime_ns for file in self._path.parent.glob(f"{self.number}.*"))

    @property
    def is_damaged(self) -> bool:
        """Whether it has damage that no earlier command met. Known once it has been read."""
        known = self.notes.get("flaws", ())
        return any(is_damage and at not in known for at, is_damage in self._records.flaws.items())

    def runs(self) -> Iterator[RunSet]:
        """Its runs in the order of their arrival. Small records that are alike come together."""
        d = len(self.identity.inputs)
        # Format 2 recorded no origins.
        usual = Origin.IMPORTED if self.notes.get("is_imported") else Origin.UNKNOWN
        for head, alike in itertools.groupby(self._records, lambda record: record[0]):
            if (columns := (about := json.loads(head)).get("columns")) is None:
                continue
            if isinstance(columns, str) and not (columns := self._long_lists.get(columns)):
                self._records.flaws[-1] = True  # Their columns' names were lost with the notes.
                continue
            layout, data = _layout(d, len(columns)), bytearray()
            provenance = Origin(about.get("origin", usual)), about.get("distribution", 0)
            for _, table in itertools.chain(alike, [(head, b"")]):
                data += table
                if data and (len(data) >= RECORD_BYTES or not table or about["reasons"]):
                    rows, data = np.frombuffer(data, layout), bytearray()
                    points = RunSet.at(rows["x"], *provenance, keys=rows["key"])
                    reasons = dict(about["reasons"])
                    yield points.with_results(columns, rows["y"], rows["seconds"], reasons)

    def add(self, runs: RunSet) -> None:
        """A record's runs share their origin and their distribution."""
        rows = np.empty(len(runs), _layout(runs.x.shape[1], len(runs.outputs)))
        rows["key"], rows["x"], rows["y"] = runs.keys, runs.x, runs.y
        rows["seconds"], step = runs.seconds, max(1, RECORD_BYTES // rows.itemsize)
        columns = self._short_name(runs.outputs)
        changes = np.flatnonzero((np.diff(runs.origin) != 0) | (np.diff(runs.distribution) != 0))
        starts = sorted({*range(0, len(rows), step), *(changes + 1).tolist()})
        for start, stop in itertools.pairwise([*starts, len(rows)]):
            failed = (k for k in range(start, stop) if k in runs.reasons) if runs.reasons else ()
            head = {
                "columns": columns,
                "reasons": [(k - start, runs.reasons[k]) for k in failed],
                "origin": int(runs.origin[start]),
                "distribution": int(runs.distribution[start]),
            }
            self._append(_record(head, rows[start:stop].tobytes()))

    def witnesses(self) -> Iterator[RunSet]:
        """What the model gave in checks. They are no runs of this store's answers."""
        for key, (x, outputs, y) in self.notes.get("witnesses", {}).items():
            point = RunSet.at(np.array([x]), Origin.CHECK, keys=np.array([int(key)], np.uint64))
            yield point.with_results(outputs, np.array([y]))

    def add_witness(self, run: RunSet) -> None:
        known, key = self.notes.get("witnesses", {}), str(run.keys[0])
        kept = np.flatnonzero(np.isfinite(run.y[0]))[:WITNESS_OUTPUTS]
        if key not in known and len(kept):
            new = run.x[0].tolist(), [run.outputs[j] for j in kept], run.y[0, kept].tolist()
            self.note(self.identity, witnesses=dict([*known.items(), (key, new)][-WITNESSES:]))

    def withdraw(self, size: int, keeps: bool) -> None:
        """Go back to its first `size` bytes. If it `keeps` all, a new log gets those instead."""
        target = Log.new(self.store) if keeps else self
        with plain_disk_errors(self.store):
            with self._path.open("rb") as file:
                start = file.read(size)
            replace(target._path, start)
            if any(table for _, table in Records(target._path)):
                replace(target._path.with_suffix(".notes"), record := _record(self.notes))
                target._append(record)
            else:  # What its trial found may no longer hold either.
                target._path.unlink()
                target._path.with_suffix(".notes").unlink(missing_ok=True)
        if keeps:
            self.note(self.identity, is_mixed=True)

    def define(self, inputs: Inputs) -> None:
        """Keep what a distribution's key stands for, which the next answer may not record."""
        path = self._path.with_name(f"distribution-{distribution_key(inputs)}.json")
        if not path.exists():
            with plain_disk_errors(self.store):
                replace(path, json.dumps(inputs.describe()).encode())

    def note(self, identity: Identity, **notes: Any) -> None:
        """Write nothing unless something is new."""
        if flaws := sorted({*self.notes.get("flaws", ()), *self._records.flaws}):
            notes["flaws"] = flaws
        # Format 2 reads the notes of the stores beside its own, and knows no further fields.
        notes["identity"] = fields = asdict(identity)
        notes["meaning"] = {key: fields.pop(key) for key in ("meaning", "meanings")}
        notes = self.notes | json.loads(json.dumps(notes))
        if notes != self.notes:
            is_minor = notes | (blank := {"identity": 0, "meaning": 0}) == self.notes | blank
            self.notes, record = notes, _record(notes)
            with plain_disk_errors(self.store):
                self._path.parent.mkdir(exist_ok=True)
                replace(self._path.with_suffix(".notes"), record)
            # A model may read another file in every run, which must not fill the log with lists.
            if not is_minor or len(record) < 20_000:
                self._append(record)
            self._next_sync = 0.0

    @property
    def _long_lists(self) -> dict[str, list[Column]]:
        return dict(self.notes.get("columns", {}))

    def _short_name(self, columns: Sequence[Column]) -> Sequence[Column]:
        """A curve's labels outweigh its values, so they go into the notes once."""
        if len(columns) <= 100:
            return columns
        if (name := short_digest(json.dumps(columns).encode())) not in self._long_lists:
            self.note(self.identity, columns=self._long_lists | {name: columns})
        return name

    def _append(self, record: bytes) -> None:
        with plain_disk_errors(self.store), self._path.open("ab") as file:
            file.write(record)
            if monotonic() >= self._next_sync:
                file.flush()
                sync(file.fileno())
                self._next_sync = monotonic() + SYNC_SECONDS


def _numbers(store: Path) -> set[int]:
    return {int(file.stem) for file in (store / FOLDER).glob("*.*") if file.stem.isdecimal()}


def _record(head: Any, table: bytes = b"") -> bytes:
    body = json.dumps(head).encode() + b"\n" + table
    return _HEAD.pack(_MARKER, len(body), google_crc32c.value(body)) + body


def _layout(d: int, width: int) -> np.dtype[np.void]:
    return np.dtype(
        [("key", "<u8"), ("seconds", "<f8"), ("x", "<f8", (d,)), ("y", "<f8", (width,))]
    )
