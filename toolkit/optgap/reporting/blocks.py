"""What a report is made of. Every string is plain text: each writer escapes it for its own format."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import pandas as pd

from optgap.reporting.text import MISSING

MAX_TABLE_ROWS = 300
_LONGEST_UNWRAPPED_CELL = 36
_NUMERIC = re.compile(r"[-−+<≤≥(]? ?[0-9∞]")

Tone: TypeAlias = Literal["good", "fair", "bad"]
Alignment: TypeAlias = Literal["name", "number", "prose"]


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True, eq=False)
class Table:
    """Formatted cells, also saved as `tables/NAME.tex`. Only the first MAX_TABLE_ROWS rows are shown."""

    name: str
    caption: str
    cells: pd.DataFrame
    tones: Mapping[str, Tone] = field(default_factory=dict)
    """Colours the cells that hold exactly these texts."""
    grouped: bool = False
    """Whether a rule marks each change in the first column."""

    @classmethod
    def of(
        cls,
        name: str,
        caption: str,
        header: Sequence[str],
        rows: Sequence[Sequence[object]],
        tones: Mapping[str, Tone] | None = None,
        *,
        grouped: bool = False,
    ) -> "Table":
        return cls(
            name, caption, pd.DataFrame(list(rows), columns=list(header), dtype=object), tones or {}, grouped
        )

    @property
    def header(self) -> list[str]:
        return [str(column) for column in self.cells.columns]

    @property
    def rows(self) -> list[list[str]]:
        return [[str(cell) for cell in row] for row in self.cells.head(MAX_TABLE_ROWS).to_numpy(object)]

    @property
    def full_caption(self) -> str:
        if len(self.cells) <= MAX_TABLE_ROWS:
            return self.caption
        return f"{self.caption} These are the first {MAX_TABLE_ROWS} of {len(self.cells):,} rows."

    @property
    def alignments(self) -> list[Alignment]:
        rows = self.rows
        return [_alignment([row[index] for row in rows]) for index in range(len(self.header))]

    @property
    def group_starts(self) -> set[int]:
        keys = [row[0] for row in self.rows] if self.grouped else []
        return {index for index in range(1, len(keys)) if keys[index] != keys[index - 1]}


@dataclass(frozen=True)
class Figure:
    """Saved as `figures/NAME.svg` and `.pdf`. `draw` gets an empty matplotlib figure of `size` inches."""

    name: str
    caption: str
    draw: Callable[[Any], None]
    size: tuple[float, float] = (8.0, 4.0)


Block: TypeAlias = Paragraph | Bullets | Code | Table | Figure


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True, eq=False)
class Document:
    title: str
    subtitle: str
    findings: Sequence[str]
    sections: Sequence[Section]
    data: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Saved whole and at full precision, each as `NAME.csv`."""
    warnings: Sequence[str] = ()
    """What a reader must know before relying on the findings."""

    @property
    def tables(self) -> list[Table]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Table)]

    @property
    def figures(self) -> list[Figure]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Figure)]


def _alignment(cells: list[str]) -> Alignment:
    if any(len(cell) > _LONGEST_UNWRAPPED_CELL for cell in cells):
        return "prose"
    filled = [cell for cell in cells if cell not in ("", MISSING)]
    return "number" if 2 * sum(bool(_NUMERIC.match(cell)) for cell in filled) >= len(filled) else "name"
