"""The feedback loops of a run, and which of them drive it when."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from stockflow.analysis.display import as_html
from stockflow.analysis.feedback.perturbation import Table
from stockflow.errors import StockflowError, UnknownNameError
from stockflow.files import PathLike
from stockflow.names import canonical
from stockflow.simulation import plotting
from stockflow.simulation.catalog import Key
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.variables import Variable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Loop:
    """One feedback loop. Its scores line up with `Loops.time`."""

    def __init__(
        self, name: str, variables: tuple[str, ...], sign: str, partition: int, raw: Table, relative: Table
    ) -> None:
        self.name = name  # R1, B2 or U1
        self.variables = variables  # in causal order; the last acts on the first
        self.polarity = {"+": "reinforcing", "-": "balancing", "?": "undetermined"}[sign]
        self.partition = partition  # its place in `Loops.partitions`
        self.raw_score = raw  # the product of its link scores
        self.score = relative  # its part in the behaviour of its partition: from -1, balancing, to 1, reinforcing
        self.share = float(np.abs(relative).mean())  # the mean size of its score

    def __str__(self) -> str:
        return " -> ".join((*self.variables, self.variables[0]))

    def __repr__(self) -> str:
        return f"<loop {self.name}: {self}>"


@dataclass(frozen=True)
class Partition:
    """Stocks that feedback ties together. Scores can be compared only within one partition."""

    stocks: tuple[str, ...]
    complete: bool  # whether every loop that acts was found, rather than the strong ones by a search
    found: int  # the number of loops that the scores are relative to
    coverage: float  # the part of their activity that the loops kept account for


class Loops:
    """Made by `model.loops()`. It holds the loops by partition, strongest first; `loops["R1"]` picks one."""

    def __init__(
        self,
        model: Blueprint,
        start: float,
        time: Table,
        loops: Sequence[Loop],
        partitions: Sequence[Partition],
        links: Mapping[tuple[str, str], Table],
    ) -> None:
        self.time = time  # the end of each step that was scored
        self.partitions = list(partitions)  # the largest first
        self._title, self._clock, self._start = model.name, internal.clock(model), start
        self._loops = sorted(loops, key=lambda loop: (loop.partition, -round(loop.share, 12)))
        self._members = [list(group) for _, group in itertools.groupby(self._loops, lambda loop: loop.partition)]
        self._links = {(_plain(cause), _plain(effect)): scores for (cause, effect), scores in links.items()}

    def __len__(self) -> int:
        return len(self._loops)

    def __iter__(self) -> Iterator[Loop]:
        return iter(self._loops)

    def __getitem__(self, key: str | int) -> Loop:
        if isinstance(key, int | numbers.Integral) and -len(self) <= key < len(self):
            return self._loops[int(key)]
        for loop in self._loops:
            if loop.name == str(key).upper():
                return loop
        raise UnknownNameError(f'no loop "{key}" among these {len(self)}. Their names are like R1 and B2')

    def dominant(self, time: float, *, partition: int | None = None) -> list[Loop]:
        """The fewest loops that explain half of the behaviour in the scored step nearest `time`, strongest first.

        Unless one is chosen, each partition gives its own. One that is at rest gives none.
        """
        column, found = self._column(time), []
        for members in self._members if partition is None else [self._members_of(partition)]:
            explained = 0.0
            for loop in sorted(members, key=lambda loop: -abs(loop.score[column])):
                if explained < 0.5 - 1e-12 and loop.score[column]:
                    found.append(loop)
                    explained += abs(loop.score[column])
        return found

    def scores_at(self, time: float) -> dict[str, float]:
        """Each loop's score, by name, in the scored step nearest `time`."""
        column = self._column(time)
        return {loop.name: float(loop.score[column]) for loop in self._loops}

    def phases(self, *, partition: int = 0) -> list[tuple[float, float, Loop]]:
        """The first and last time of each spell in which one loop is the strongest."""
        members = self._members_of(partition)
        sizes = np.abs([loop.score for loop in members]).round(9)
        active, spells = np.flatnonzero(sizes.any(axis=0)), []
        leaders = sizes.argmax(axis=0)
        for leader, group in itertools.groupby(active, leaders.__getitem__):
            columns = list(group)
            spells.append((float(self.time[columns[0]]), float(self.time[columns[-1]]), members[leader]))
        return spells

    def link_score(self, cause: Key, effect: Key) -> Table:
        """The score of one link of a loop, at each of `time`."""
        if (scores := self._links.get(pair := (_plain(cause), _plain(effect)))) is None:
            raise UnknownNameError(f'no loop has a link from "{pair[0]}" to "{pair[1]}"')
        return scores.copy()

    def to_pandas(self) -> pd.DataFrame:
        """The scores: a table indexed by time, with a column for each loop."""
        import pandas as pd

        index = pd.Index(self._clock.labels(self.time), name="time")
        return pd.DataFrame({loop.name: loop.score for loop in self}, index=index)

    def summary(self) -> pd.DataFrame:
        """A row for each loop: its polarity, partition, mean and peak share, and path."""
        import pandas as pd

        columns = ["loop", "polarity", "partition", "share", "peak", "peak time", "path"]
        rows = [(loop.name, loop.polarity, loop.partition, loop.share, *self._peak(loop), str(loop)) for loop in self]
        return pd.DataFrame(rows, columns=columns).set_index("loop")

    def plot(self, *, top: int = 7, partition: int | None = None, path: PathLike | None = None) -> Figure:
        """Stack the `top` loops' scores against time, reinforcing above the axis and balancing below.

        With `path`, the picture is saved (.png, .svg or .pdf) instead of being opened in pyplot.
        """
        return plotting.plot(self, path, top=top, partition=partition)

    def __repr__(self) -> str:
        kind = "loops" if all(partition.complete for partition in self.partitions) else "strong loops"
        return f'<{kind} of "{self._title}": {len(self)}, in {len(self.partitions)} partition(s)>'

    def _repr_html_(self) -> str:
        return as_html(repr(self)[1:-1], self.summary())

    def _peak(self, loop: Loop) -> tuple[float, float]:
        column = int(np.abs(loop.score).argmax())
        return float(abs(loop.score[column])), float(self.time[column]) if loop.share else math.nan

    def _column(self, time: float) -> int:
        if not math.isfinite(time := self._clock.time_of(time, "a time")):
            raise StockflowError(f"a time must be a number, not {time!r}")
        start, end = self._start, self.time[-1]
        if not (start <= time <= end or math.isclose(time, end)):
            raise StockflowError(f"{self._title}: time {time:g} is outside the run, which covers {start:g} to {end:g}")
        return int(np.abs(self.time - time).argmin())

    def _members_of(self, partition: int) -> list[Loop]:
        if not isinstance(partition, int | numbers.Integral) or not 0 <= partition < len(self._members):
            cause = f"they are numbered 0 to {len(self._members) - 1}" if self._members else "it has no loops"
            raise StockflowError(f'"{self._title}" has no partition {partition!r}: {cause}')
        return self._members[partition]


def _plain(key: Key) -> str:
    name = key.full_name if isinstance(key, Variable) else str(key)
    return ",".join(map(canonical, name.split(",")))
