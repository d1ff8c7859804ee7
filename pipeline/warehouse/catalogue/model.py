"""How a column, a table and a source are declared."""

from dataclasses import dataclass, replace
from typing import Literal

from pipeline.warehouse.catalogue.rules import Rule

SqlType = Literal["VARCHAR", "INTEGER", "BIGINT", "DOUBLE", "BOOLEAN", "DATE", "TIMESTAMP", "BLOB"]
Kind = Literal[
    "id", "text", "number", "integer", "boolean", "date", "timestamp", "hours",
    "diameter", "length", "coordinate", "material", "damage", "cause", "repair",
]  # fmt: skip


@dataclass(frozen=True)
class Input:
    """A column's key in a source's `columns` mapping, and how its text is read."""

    key: str
    kind: Kind


@dataclass(frozen=True)
class Column:
    """One column. `values`, where given, are the only ones it may hold besides null."""

    name: str
    type: SqlType
    meaning: str
    values: tuple[str, ...] = ()
    input: Input | None = None
    rules: tuple[Rule, ...] = ()

    @property
    def comment(self) -> str:
        """The meaning, with the values that the column may hold."""
        listed = ", ".join(f"`{value}`" for value in self.values)
        return f"{self.meaning} One of {listed}." if listed else self.meaning

    def but(self, meaning: str) -> "Column":
        """The same column, with the meaning it has in another table."""
        return replace(self, meaning=meaning)


@dataclass(frozen=True)
class Table:
    """One table, handed between stages as Parquet.

    `needs` ends the sentence "… is empty: it needs", which `findings` then carries; it is left blank
    where an empty table is good news. A `shared` table collects rows from several stages. An
    `internal` one never reaches the warehouse.
    """

    name: str
    meaning: str
    columns: tuple[Column, ...]
    needs: str = ""
    shared: bool = False
    internal: bool = False

    def __hash__(self) -> int:
        return hash(self.name)

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def step(self, name: str, meaning: str) -> "Table":
        """An internal table with the same columns."""
        return Table(name, meaning, self.columns, internal=True)


FILE = Column("file", "VARCHAR", "File or query that the row came from.")
ROW_NUMBER = Column("row_number", "BIGINT", "Row in that file, as an editor or spreadsheet numbers it.")


@dataclass(frozen=True)
class Source:
    """One kind of input, set up by the project-file section of the same name.

    `key` names the columns that identify a record across overlapping exports. Rows whose `window`
    column lies outside the observation window are filtered.
    """

    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    window: str | None = None

    @property
    def raw(self) -> Table:
        """The rows as text. The columns depend on the project's mapping."""
        return Table(f"raw_{self.name}", f"{self.meaning} As read, in text.", (), internal=True)

    @property
    def clean(self) -> Table:
        """The accepted rows, typed. Empty when the project has no such source."""
        columns = (*self.columns, FILE, ROW_NUMBER)
        return Table(f"clean_{self.name}", f"{self.meaning} Typed and checked.", columns, internal=True)

    @property
    def carried(self) -> Table:
        """`_geometry`, `_crs` and `extra.*`, row for row with `clean`. No columns when there are none."""
        return Table(f"carried_{self.name}", f"{self.meaning} Geometry and extra columns.", (), internal=True)
