"""What a pass learns about a table besides its games. The counts of two parts add up."""

from collections import Counter
from dataclasses import dataclass, field, fields


@dataclass(frozen=True)
class RowCounts:
    rows: int = 0
    played: int = 0
    unplayed: int = 0
    bad: int = 0  # rows that were set aside, which count as none of the others
    alone: int = 0  # contests of one entrant, which tell nothing
    blank: int = 0  # unplayed rows that may be ties
    facts: frozenset[str] = frozenset()  # what provisos ask about
    labels: frozenset[object] = frozenset()  # the plain labels that were read
    strange: frozenset[object] = frozenset()  # some of those that were not
    evidence: Counter[object] = field(default_factory=Counter)  # what guards take shares of

    @property
    def void(self) -> int:
        """The rows that count as zero games."""
        return self.rows - self.played - self.unplayed - self.bad - self.alone

    def shown(self, games: float, ties: float, teams: int) -> dict[str, float]:
        """As `row_counts` gives them, with what the played rows held."""
        kinds = ("rows", "played", "unplayed", "bad", "void", "alone")
        own = {name: getattr(self, name) for name in kinds}
        return own | {"games": float(games), "ties": float(ties), "teams": teams}

    def __add__(self, other: "RowCounts") -> "RowCounts":
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return RowCounts(*(a | b if isinstance(a, frozenset) else a + b for a, b in pairs))
