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
from stockflow.simulation.catalog import Key
from stockflow.structure import internal, plotting
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Variable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Loop:
    """One feedback loop, from `model.loops()`. `str(loop)` gives its path.

    Attributes:
        name: R for reinforcing, B for balancing or U for undetermined, with a number, such as "B2".
        variables: The names on the loop in causal order. The last acts on the first.
        polarity: "reinforcing" or "balancing" if 99% of its score has that sign, and otherwise "undetermined".
        partition: Its partition's place in `Loops.partitions`.
        score: Its part in the behaviour of its partition at each of `Loops.time`, from -1 (balancing) to 1.
        raw_score: The product of its link scores at each of those times.
        share: The mean size of its score.

    Examples:
        >>> loop = sf.load("epidemic").loops()["B2"]
        >>> loop.variables, loop.polarity
        (('infected', 'recovery'), 'balancing')
    """

    def __init__(
        self, name: str, variables: tuple[str, ...], sign: str, partition: int, raw: Table, relative: Table
    ) -> None:
        self.name = name
        self.variables = variables
        self.polarity = {"+": "reinforcing", "-": "balancing", "?": "undetermined"}[sign]
        self.partition = partition
        self.raw_score = raw
        self.score = relative
        self.share = float(np.abs(relative).mean())

    def __str__(self) -> str:
        return " -> ".join((*self.variables, self.variables[0]))

    def __repr__(self) -> str:
        return f"<loop {self.name}: {self}>"


@dataclass(frozen=True)
class Partition:
    """A group of stocks that feedback ties together. Scores can be compared only within one partition.

    Attributes:
        stocks: The names of the stocks.
        complete: Whether every loop that acts was found. If there are too many, a search finds the strong ones.
        found: The number of loops that the scores are relative to.
        coverage: The fraction of their activity that the loops kept account for.

    Examples:
        >>> sf.load("epidemic").loops().partitions
        [Partition(stocks=('susceptible', 'infected', 'recovered'), complete=True, found=5, coverage=1.0)]
    """

    stocks: tuple[str, ...]
    complete: bool
    found: int
    coverage: float


class Loops:
    """The feedback loops of a run, and their scores over time. `model.loops` makes it.

    Iterating gives the loops by partition, strongest first. `loops["R1"]` picks one by name, and `loops[0]` by place.

    Attributes:
        time: The end of each step that was scored.
        partitions: The groups of stocks that feedback ties together, largest first.

    Examples:
        >>> [loop.name for loop in sf.load("epidemic").loops()]
        ['B2', 'R2', 'B1', 'B3', 'R1']
    """

    def __init__(
        self,
        model: Blueprint,
        start: float,
        time: Table,
        loops: Sequence[Loop],
        partitions: Sequence[Partition],
        links: Mapping[tuple[str, str], Table],
    ) -> None:
        self.time = time
        self.partitions = list(partitions)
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
        """Find the fewest loops that explain half of the behaviour at one time, strongest first.

        Args:
            time: A time of the run. The nearest scored step is used.
            partition: The number of one partition. By default each gives its own loops, unless it is at rest.

        Examples:
            >>> sf.load("epidemic").loops().dominant(90)
            [<loop B2: infected -> recovery -> infected>]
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
        """Give every loop's score at one time, by name.

        Args:
            time: A time of the run. The nearest scored step is used.

        Examples:
            >>> round(sf.load("epidemic").loops().scores_at(100)["B2"], 2)
            -0.73
        """
        column = self._column(time)
        return {loop.name: float(loop.score[column]) for loop in self._loops}

    def phases(self, *, partition: int = 0) -> list[tuple[float, float, Loop]]:
        """Divide the run into the spells in which one loop is the strongest.

        Args:
            partition: The number of the partition whose loops are compared.

        Returns:
            The first time, the last time and the loop of each spell.

        Examples:
            >>> [(first, loop.name) for first, last, loop in sf.load("epidemic").loops().phases()]
            [(0.125, 'R2'), (21.75, 'B1'), (32.75, 'B2')]
        """
        members = self._members_of(partition)
        sizes = np.abs([loop.score for loop in members]).round(9)
        active, spells = np.flatnonzero(sizes.any(axis=0)), []
        leaders = sizes.argmax(axis=0)
        for leader, group in itertools.groupby(active, leaders.__getitem__):
            columns = list(group)
            spells.append((float(self.time[columns[0]]), float(self.time[columns[-1]]), members[leader]))
        return spells

    def link_score(self, cause: Key, effect: Key) -> Table:
        """Give the score of one link of a loop, at each of `time`.

        It is the change that the cause alone would have made in the effect, over the size of the effect's whole
        change. It is negative if the two move against each other.

        Args:
            cause: The variable or array element at the start of the link.
            effect: The one at its end.

        Examples:
            >>> float(sf.load("epidemic").loops().link_score("infected", "recovery")[0])
            1.0
        """
        if (scores := self._links.get(pair := (_plain(cause), _plain(effect)))) is None:
            raise UnknownNameError(f'no loop has a link from "{pair[0]}" to "{pair[1]}"')
        return scores.copy()

    def to_pandas(self) -> pd.DataFrame:
        """Make a table of the scores, indexed by time, with a column for each loop.

        Examples:
            >>> sf.load("epidemic").loops().to_pandas().shape
            (800, 5)
        """
        import pandas as pd

        index = pd.Index(self._clock.labels(self.time), name="time")
        return pd.DataFrame({loop.name: loop.score for loop in self}, index=index)

    def summary(self) -> pd.DataFrame:
        """Make a table with a row for each loop.

        Examples:
            >>> list(sf.load("epidemic").loops().summary())
            ['polarity', 'partition', 'share', 'peak', 'peak time', 'path']
        """
        import pandas as pd

        columns = ["loop", "polarity", "partition", "share", "peak", "peak time", "path"]
        rows = [(loop.name, loop.polarity, loop.partition, loop.share, *self._peak(loop), str(loop)) for loop in self]
        return pd.DataFrame(rows, columns=columns).set_index("loop")

    def plot(
        self, *, top: int = 7, partition: int | None = None, path: PathLike | None = None, ax: plotting.Panels = None
    ) -> Figure:
        """Stack the loops' scores against time, with reinforcing loops above the axis and balancing loops below.

        Args:
            top: How many loops of each partition to name. The rest are drawn together.
            partition: The number of one partition to draw. By default, up to four in which loops compete are drawn.
            path: A .png, .svg or .pdf file to save the figure to. Without one, the figure opens in pyplot.
            ax: A matplotlib Axes to draw on, or a list with one for each partition.

        Examples:
            >>> figure = sf.load("epidemic").loops().plot(top=3, path="loops.png")
        """
        return plotting.plot(self, path, ax, top=top, partition=partition)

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
