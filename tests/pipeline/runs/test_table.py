"""The table against a dictionary, and its log against damage."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.models.identity.version import Identity
from pipeline.runs.log import Log
from pipeline.runs.run_set import Origin, RunSet, joined, keys_of
from pipeline.runs.table import RunTable


def batch_of(rng, columns):
    x = rng.permutation(np.indices((6, 6)).reshape(2, -1).T)[: rng.integers(1, 12)].astype(float)
    y = np.where(rng.random((len(x), len(columns))) < 0.3, np.nan, rng.random((len(x), 1)))
    reasons = {int(k): f"no, {k}" for k in np.flatnonzero(np.isnan(y).any(axis=1))}
    return RunSet.at(x).with_results(columns, y, rng.random(len(x)), reasons)


@pytest.mark.parametrize("seed", range(5))
def test_the_table_holds_the_last_number_of_each_point_and_output(seed):
    rng, table, plain = np.random.default_rng(seed), RunTable(2), {}
    for _ in range(30):
        batch = batch_of(rng, rng.permutation(list("pqrs"))[: rng.integers(1, 5)].tolist())
        table.put(batch, is_own=True)
        for point, row in zip(map(tuple, batch.x), batch.y, strict=True):
            numbers = {c: v for c, v in zip(batch.outputs, row, strict=True) if v == v}
            plain[point] = plain.get(point, {}) | numbers
    assert list(map(tuple, table.x[: len(table)])) == list(plain)
    found = table.values(table.rows(keys_of(np.array(list(plain)))), list("pqrs"))
    expected = [[row.get(column, np.nan) for column in "pqrs"] for row in plain.values()]
    np.testing.assert_array_equal(found, expected)


def test_points_that_are_alike_get_different_keys():
    grid = np.indices((40, 40, 40)).reshape(3, -1).T - 20.0
    x = np.vstack([grid, np.nextafter(grid, 99), grid[grid.all(axis=1)] * 2.0**40])
    assert len(np.unique(keys_of(x))) == len(x)


def test_a_damaged_byte_or_a_torn_end_costs_one_record_and_changes_no_number(tmp_path):
    def read():
        (log,) = Log.all_in(tmp_path)
        return [
            (*b.x[k], repr(b.y[k]), b.reasons.get(k)) for b in log.runs() for k in range(len(b.x))
        ]

    rng, log = np.random.default_rng(0), Log.new(tmp_path)
    log.note(Identity("f", ["a", "b"], "code"), turn=1)
    batches = [batch_of(rng, ["p", "q"]) for _ in range(4)]
    for batch in batches:
        log.add(batch)
    whole, path = read(), tmp_path / ".runs/1.log"
    assert len(whole) == sum(len(batch.x) for batch in batches)
    data = path.read_bytes()
    for at in range(0, len(data), 23):
        path.write_bytes(data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :])
        assert set(found := read()) <= set(whole)
        assert len(found) >= len(whole) - max(len(batch.x) for batch in batches)
        path.write_bytes(data[:at])
        log.add(batches[-1])
        assert set(whole[-len(batches[-1].x) :]) <= set(read()) <= set(whole)


def rows_in(runs):
    parts = runs.x.tolist(), runs.keys, runs.origin, runs.distribution, runs.seconds
    return [
        (*row, repr(runs.y[k]), runs.reasons.get(k))
        for k, row in enumerate(zip(*parts, strict=True))
    ]


@pytest.mark.parametrize("seed", range(5))
def test_a_run_keeps_all_that_is_known_of_it_when_cut_joined_saved_and_read(tmp_path, seed):
    rng, parts = np.random.default_rng(seed), []
    for k in range(6):
        runs = batch_of(rng, ["p", "q"])
        points = RunSet.at(runs.x + 10 * k, Origin(rng.integers(5)), [0, 2**64 - 1][k % 2])
        parts.append(points.with_results(runs.outputs, runs.y, runs.seconds, runs.reasons))
    plain = [row for part in parts for row in rows_in(part)]
    order = rng.permutation(len(plain))
    mixed = joined(*parts)[order]
    assert rows_in(mixed) == [plain[k] for k in order]
    assert rows_in(mixed[2:9]) == rows_in(mixed)[2:9]
    log, table = Log.new(tmp_path), RunTable(2)
    log.note(Identity("f", ["a", "b"], "code"), turn=1)
    log.add(mixed)
    for runs in Log.all_in(tmp_path)[0].runs():
        table.put(runs, is_own=True)
    known = table.runs()
    told = mixed.distribution * (mixed.origin != Origin.UNKNOWN)
    assert rows_in(known) == rows_in(replace(mixed, distribution=told))
