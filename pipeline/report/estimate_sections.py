"""The sections of an estimate's report: some for each output, and one for the failed runs."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from cases.chart import Chart
from pipeline.analysis.sensitivity import SOBOL, Drivers
from pipeline.estimation.stored import StoredEstimate
from pipeline.report import estimate_charts as charts
from pipeline.report.sections import Section
from pipeline.terminal import counted, in_words
from samplers.base import Array

MOST_BARS, MOST_SCATTERS, MOST_REASONS = 12, 6, 8


def of_output(
    stored: StoredEstimate, name: str, answers: pd.DataFrame, drivers: Drivers | None
) -> Iterator[Section]:
    """`answers` are the output's rows of the table. `drivers` is None if they were not sought."""
    dataset, surrogate = stored.dataset, drivers.surrogate if drivers else None
    y, is_draw = dataset.run_outputs.sel(output=name).to_numpy(), dataset.run_follows.to_numpy()
    if not (worked := np.isfinite(y)).any():
        yield Section(f"No run gave {name}")
        return
    title = f"How {name} is distributed"
    if len(draws := y[worked & is_draw]):
        lead = f"From {counted(len(draws), 'run')}."
        if others := int((worked & ~is_draw).sum()):
            lead += f" Another {others:,} are not plain draws from the inputs, and are left out."
        yield Section(title, lead, charts.distribution(name, draws, answers, surrogate))
    else:
        yield Section(
            title,
            "The distribution cannot be shown, because these runs are not plain draws from the "
            "inputs' distributions.",
        )
    if drivers:
        yield _drivers(name, drivers)
    else:
        call = f"pipeline.sensitivity(store, outputs=[{name!r}])"
        yield Section(f"What drives {name}", f"This was left out to save time. {call} gives it.")
    if np.ptp(y[worked]):
        yield _scatters(stored, name, y, drivers)
    if dataset.sizes["round"] > 1:
        band, labels = stored.settings["band"], answers.index.tolist()
        allowed = _allowed(stored, name)
        stripes = ["holds the values that meet the requirement"] * bool(allowed)
        if len(allowed) < len(labels):
            stripes.append(f"is the band: {100 * band:g}% to either side of the last estimate")
        yield Section(
            "How the intervals narrowed",
            charts=charts.narrowing(dataset.sel(output=name), labels, band, allowed),
            caption="The estimate and its interval after each round. The grey stripe "
            f"{', or else '.join(stripes)}.",
        )
    if surrogate:
        yield Section(
            "How well a surrogate predicts the model",
            f"On runs that it has not seen, the surrogate ({surrogate.name}) has an rms error of "
            f"{share(surrogate.error)} of the standard deviation of {name}.",
            charts.predicted_against_real(name, surrogate),
            "Each run is predicted by a fit that leaves that run out. The estimates do not use "
            "this surrogate; only the shares of the variance do."
            if dataset.attrs["method"] != "surrogate"
            else "Each run is predicted by a fit that leaves that run out. The real runs correct "
            "the surrogate, and these differences are allowed for in every interval.",
        )


def _allowed(stored: StoredEstimate, name: str) -> dict[str, tuple[float, float]]:
    """For each statistic of an output that has requirements, the values that meet them all."""
    found: dict[str, tuple[float, float]] = {}
    for each in (each.requirement for each in stored.decisions if each.output == name):
        least, most = each.allowed(stored.settings["band"], stored.settings["absolute_band"])
        earlier = found.get(label := each.measure.statistic.label, (least, most))
        found[label] = max(least, earlier[0]), min(most, earlier[1])
    return found


def share(value: float) -> str:
    """
    >>> share(0.01234), share(1.04), share(1e-9)
    ('1.2%', '104%', 'under 0.0001%')
    """
    if 0 < value < 1e-6:
        return "under 0.0001%"
    return f"{value:,.0%}" if value >= 0.1 else f"{100 * value:.2g}%"


def ranked(drivers: Drivers) -> pd.DataFrame:
    """The inputs that matter most come first. Empty if there is no answer."""
    table = drivers.table.dropna()
    return table.iloc[np.argsort(-table[["first", "total"]].max(axis=1).to_numpy(), kind="stable")]


def leader(drivers: Drivers) -> str:
    """The end of a sentence. It names one input only if the intervals set that one apart."""
    table = ranked(drivers)
    if len(table) < 2:
        return ""
    index = "total" if drivers.measure == SOBOL else "first"
    table = table.sort_values(index, ascending=False, kind="stable")
    rivals = table.index[table[f"{index}_high"] >= table[f"{index}_low"].iloc[0]].tolist()
    if len(rivals) == 1:
        verb = "has a part in" if index == "total" else "explains"
        return (
            f"{rivals[0]} matters most: it {verb} about {table[index].iloc[0]:.0%} of the variance."
        )
    if len(rivals) == len(table):
        return "these runs cannot single out the input that matters most."
    return f"the input that matters most is among {in_words(rivals)}."


def _drivers(name: str, drivers: Drivers) -> Section:
    title, table = f"What drives {name}", ranked(drivers)
    if table.empty:
        return Section(title, f"These runs cannot tell, since {drivers.note}.")
    said = [
        f"{drivers.measure} indices, as shares of the variance. An input's first-order share is "
        "the part of the variance that would go if that input were known exactly. Its total "
        "share is the part that would remain if all other inputs were known.",
        "The difference between the two is due to interactions with other inputs."
        if drivers.measure == SOBOL
        else "The inputs are correlated, so the first-order share includes what an input reveals "
        "about others, and may be the larger one.",
        "The intervals allow for the surrogate's error.",
    ]
    if len(rest := table[MOST_BARS:]):
        most = share(rest[["first_high", "total_high"]].to_numpy().max())
        said.append(f"No interval of the {counted(len(rest), 'other input')} reaches past {most}.")
    if drivers.note:
        said.append(f"Note that {drivers.note}.")
    rows = [{"input": label, **row} for label, row in table[:MOST_BARS].iterrows()]
    return Section(title, caption=" ".join(said), shares=rows)


def _scatters(stored: StoredEstimate, name: str, y: Array, drivers: Drivers | None) -> Section:
    inputs, x = stored.inputs, stored.dataset.run_inputs.to_numpy()
    is_draw = stored.dataset.run_follows.to_numpy()
    if drivers and len(table := ranked(drivers)):
        order, why = [inputs.names.index(each) for each in table.index[:MOST_SCATTERS]], "matter"
    else:
        rows = np.flatnonzero(np.isfinite(y))[:2048]
        ranks = pd.DataFrame(np.column_stack([x[rows], y[rows]])).rank().to_numpy()
        ranks = ranks - ranks.mean(axis=0)
        order = np.argsort(-abs(ranks[:, -1] @ ranks[:, :-1]), kind="stable").tolist()
        why = "correlate with it"
    order = [j for j in order[:MOST_SCATTERS] if np.ptp(x[:, j])]
    said = []
    if len(inputs) > MOST_SCATTERS:
        said.append(f"These are the {len(order)} of {len(inputs):,} inputs that {why} most.")
    if np.isfinite(y).sum() > charts.MOST_DOTS:
        said.append(f"The dots are {charts.MOST_DOTS} of the runs, the extremes among them.")
    if is_draw.any() and not is_draw.all():
        said.append(
            "The dots include runs that are not plain draws from the inputs, such as those placed "
            "near a limit. The local average leaves them out."
        )
    drawn = [charts.against_input(name, inputs, j, x[:, j], y, is_draw) for j in order]
    return Section(f"How {name} varies with each input", charts=drawn, caption=" ".join(said))


def of_failures(reasons: Sequence[str], runs: int, where: Sequence[Chart] = ()) -> Section:
    """`reasons` has a text for each failed run."""
    # The path of a log differs from run to run, and means nothing to another reader.
    alike = Counter(text.partition(" Its log is ")[0][:300] for text in reasons)
    counts = [(text or "No reason was given.", n) for text, n in alike.most_common(MOST_REASONS)]
    if rest := len(reasons) - sum(n for _, n in counts):
        counts.append(("Other reasons.", rest))
    return Section(
        "Failed runs",
        f"{len(reasons):,} of {counted(runs, 'run')} failed. An estimate without them "
        "describes only the inputs at which the model works, and may be biased.",
        where,
        "command=export writes every run to a file, with its inputs and its reason.",
        counts=counts,
    )
