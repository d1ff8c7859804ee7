"""Say in a clause why each pipe's forecast is what it is."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import polars as pl

from pipeline.renewal.forecast.load import EXTRA, SQUARES
from pipeline.renewal.forecast.record import Floats, Record

# A factor is mentioned once it moves the forecast by this much, either way.
_NOTABLE = 1.3
_NEARBY = ("zone", *SQUARES, "street", "run")
_LAID_WITH = ("baseline", "vintage", "batch")


def evidence(pipes: pl.DataFrame, record: Record, drivers: dict[str, Floats]) -> pl.Series:
    """`pipes` holds each pipe's labels, past failures and cohort rate; `drivers` its model's factors."""

    def product(names: Sequence[str]) -> Floats:
        return reduce(np.multiply, (drivers[name] for name in names if name in drivers), np.ones(len(record)))

    frame = pipes.with_columns(
        years=np.round(record.years).astype(np.int32),
        replaced=np.bincount(record.predecessors.owner, minlength=len(record))
        * (product(["predecessor"]) > 1),
        laid_with=_within_cohort(record, product(_LAID_WITH)),
        is_short=(_within_cohort(record, product(["size"])) >= _NOTABLE) & (record.km < record.km.mean()),
        is_measured=record.is_measured,
    )
    subjects = {"nearby pipes": _NEARBY} | {
        f"pipes alike in {name.removeprefix(EXTRA)}": (name,)
        for name in drivers
        if name == "depth" or name.startswith(EXTRA)
    }
    clauses = [
        _own_record(),
        _cohort(frame),
        pl.format(
            "those laid with it around {} fail {} than that",
            pl.col("installed_on").dt.year(),
            _more_or_less(pl.col("laid_with")),
        ),
        *(
            pl.lit(f"{subject} have failed ")
            + _more_or_less(pl.lit(pl.Series(product(names))))
            + " than expected"
            for subject, names in subjects.items()
        ),
        pl.when(pl.col("replaced") > 0).then(pl.lit("the pipe it replaced had ") + _failures("replaced")),
        pl.when(~pl.col("is_measured"))
        .then(pl.lit("its length is unknown"))
        .when("is_short")
        .then(pl.lit("short pipes fail more per km")),
    ]
    return frame.select(pl.concat_str(clauses, separator="; ", ignore_nulls=True)).to_series()


def _failures(column: str) -> pl.Expr:
    count = pl.col(column)
    return (
        pl.when(count == 0)
        .then(pl.lit("no failure"))
        .when(count == 1)
        .then(pl.lit("1 failure"))
        .otherwise(pl.format("{} failures", count))
    )


def _own_record() -> pl.Expr:
    years, count, last = pl.col("years"), pl.col("past_failures"), pl.col("last_failure_on").dt.year()
    span = pl.when(years > 1).then(pl.format(" in {} years", years)).otherwise(pl.lit(" in its short record"))
    when = pl.when(count > 1).then(pl.lit(", the last in ")).otherwise(pl.lit(", in ")) + last.cast(pl.String)
    return pl.concat_str(_failures("past_failures"), span, when, ignore_nulls=True)


def _cohort(frame: pl.DataFrame) -> pl.Expr:
    """The cohort's rate. There are few cohorts, so each is worded once."""
    words = {}
    for code, material, diameter, rate in (
        frame.select("cohort", "material", "diameter_mm", "cohort_rate_per_km_year").unique("cohort").rows()
    ):
        name = "pipe of unknown material" if material == "unknown" else material.replace("_", " ")
        name = f"{diameter} mm {name}" if diameter else f"{name} with no recorded size"
        if rate is not None:
            figure = np.format_float_positional(rate, precision=2, fractional=False, trim="-")
            words[code] = f"{name} averages {figure} failures per km a year"
    return pl.col("cohort").replace_strict(words, default=None, return_dtype=pl.String)


def _within_cohort(record: Record, factor: Floats) -> Floats:
    """Each pipe's factor over its cohort's mean one."""
    km = record.km * record.in_service + 1e-12
    return (
        factor
        * np.bincount(record.cohort, km)[record.cohort]
        / np.bincount(record.cohort, km * factor)[record.cohort]
    )


def _more_or_less(factor: pl.Expr) -> pl.Expr:
    """Null unless the factor is notable, which blanks the clause that it is part of."""
    return pl.when(factor >= _NOTABLE).then(pl.lit("more")).when(factor <= 1 / _NOTABLE).then(pl.lit("less"))
