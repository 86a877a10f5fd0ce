"""The charts that a model shows of its runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

ChartKind = Literal["line", "bar", "table"]


class Chart(NamedTuple):
    title: str
    names: tuple[str, ...]  # all that is drawn, on either axis
    right: tuple[str, ...] = ()  # those of `names` that are on the second axis
    x: str | None = None  # what lies along the bottom, if not time
    kind: ChartKind = "line"

    @property
    def left(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name not in self.right)

    @property
    def mentions(self) -> tuple[str, ...]:
        return self.names if self.x is None else (*self.names, self.x)

    @property
    def is_untitled(self) -> bool:
        """A chart without a title of its own is named after its variables."""
        return self.title == ", ".join(self.names)

    def renamed(self, new: Callable[[str], str]) -> Chart:
        names = tuple(map(new, self.names))
        title = ", ".join(names) if self.is_untitled else self.title
        return Chart(title, names, tuple(map(new, self.right)), self.x and new(self.x), self.kind)

    def keeping(self, is_kept: Callable[[str], bool]) -> Chart | None:
        """None if nothing is left to draw."""
        names, right = tuple(filter(is_kept, self.names)), tuple(filter(is_kept, self.right))
        if not names or not (self.x is None or is_kept(self.x)):
            return None
        title = ", ".join(names) if self.is_untitled else self.title
        return self._replace(title=title, names=names, right=() if right == names else right)
