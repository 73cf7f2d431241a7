"""A warning as a typed record.

Whoever finds a fault knows what kind it is, and says so in the `topic`. Code decides by the topic and never by the
words, so a sentence can be rewritten without changing what fitkit does.
"""

from __future__ import annotations

from typing import Any, Literal, Self

Topic = Literal[
    "convergence",
    "poor fit",
    "surface range",
    "tension",
    "undetermined",
    "upper limit",
    "formula bias",
    "errors",
    "other minima",
    "pulls",
    "model range",
    "data",
    "provenance",
]


class Caveat(str):
    """A sentence with its `topic` and a `short` form for a summary. Users' programs see a plain string.

    A model that is out of its range counts the `points` concerned. Whoever knows that these are a user's points, and
    not those of a grid, puts that count into the words with `among`.
    """

    topic: Topic
    short: str
    points: int | None

    def __new__(cls, topic: Topic, text: str, short: str | None = None, *, points: int | None = None) -> Self:
        caveat = super().__new__(cls, text)
        caveat.topic = topic
        caveat.short = text if short is None else short
        caveat.points = points
        return caveat

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.topic, self.text, self.short

    @property
    def text(self) -> str:
        return str(self)

    def among(self, total: int) -> Caveat:
        """Return the same warning after the number of points that it concerns, unless that is all of them."""
        if not self.points or self.points >= total:
            return self
        where = f"at {self.points} of {total} points"
        return Caveat(self.topic, f"{where}, {self.text}", f"{where}, {self.short}")

    def about(self, subject: str) -> Caveat:
        """Return the same warning after the name of what it concerns, such as a dataset."""
        return Caveat(self.topic, f"{subject}: {self.text}", f"{subject}: {self.short}")
