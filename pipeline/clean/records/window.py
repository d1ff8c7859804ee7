"""The observation window, and whether the log really covers it."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from pipeline.errors import DataError
from pipeline.stage import Workspace
from pipeline.warehouse.catalogue.records import OBSERVATION

_DAY = timedelta(days=1)
# A thin edge of the window is this long, should hold this many reports, and holds under this share.
_THIN_DAYS, _THIN_EXPECTED, _THIN_SHARE = 90, 10, 0.05
# When this many of the latest dates, or all of at least half as many, are a 1st, the log gives no days.
_COARSE_DAYS = 6


def read_window(ws: Workspace) -> tuple[date, date] | None:
    """The first day observed and the first day no longer observed; None without a log."""
    window = ws.read(OBSERVATION, "start_on", "end_on")
    return window.row(0) if len(window) else None


def choose_window(ws: Workspace, reported: pl.Series) -> tuple[date, date]:
    """The project's window, completed from the reports and cut at the as-of date."""
    days = reported.dt.date().sort()
    settings = ws.project.observation
    start = settings.start or days[0]
    unit, covered = last_period(days)
    end = min(settings.end or covered, ws.as_of or date.max)
    if end <= start:
        raise DataError(
            f"Nothing was observed before {end}: the record starts on {start}. Give a later date."
        )
    if not settings.start:
        ws.note(
            "info",
            "window_start_inferred",
            f"Observation is taken to start with the earliest report, on {start}. If the log is complete "
            "only from a later day, set `start` under [observation].",
        )
    if not settings.end and end != ws.as_of:
        ws.note(
            "info" if unit == "day" else "warning",
            "window_end_inferred",
            f"Observation is taken to end with the {unit} of the last report, on {end - _DAY}, and moves on "
            "with the log. To fix it, set `end` under [observation].",
        )
    _report_thin_edges(ws, days, start, end, covered - days[-1])
    return start, end


def last_period(days: pl.Series) -> tuple[str, date]:
    """What the latest dates stand for (a day, a month or a year), and the first day after the last one."""
    latest = days.unique().sort().tail(_COARSE_DAYS)
    if len(latest) < _COARSE_DAYS // 2 or (latest.dt.day() > 1).any():
        return "day", days[-1] + _DAY
    unit, step = ("year", "1y") if (latest.dt.month() == 1).all() else ("month", "1mo")
    return unit, latest.dt.offset_by(step)[-1]


def _report_thin_edges(ws: Workspace, days: pl.Series, start: date, end: date, span: timedelta) -> None:
    """`span` is the time that a date stands for: a day, a month or a year."""
    since_start = (days - start).dt.total_days().to_numpy()
    until_end = np.maximum((end - start - span).days - since_start[::-1], 0)
    if (strays := thin_edge(since_start)) is not None:
        _note_thin_edge(ws, "start", start, days[strays], strays)
    if (strays := thin_edge(until_end)) is not None:
        _note_thin_edge(ws, "end", end, days[-1 - strays] + span, strays)


def thin_edge(days: np.ndarray) -> int | None:
    """How many reports lie in a nearly empty stretch at day 0, or None when there is no such stretch.

    The stretch is the one whose count is least likely at the rate of the middle 80% of the reports.
    """
    tenth = len(days) // 10
    middle = days[tenth : len(days) - tenth]
    rate = (len(middle) - 1) / max(middle[-1] - middle[0], 1)
    count = np.arange(tenth + 1)
    expected = rate * days[count]
    is_thin = (days[count] >= _THIN_DAYS) & (expected >= _THIN_EXPECTED) & (count < _THIN_SHARE * expected)
    if not is_thin.any():
        return None
    count, expected = count[is_thin], expected[is_thin]
    # Against a log three times thinner, so that an ordinary quiet year is not taken into the stretch.
    log_ratio = count * np.log(3 * np.maximum(count, 1) / expected) + expected / 3 - count
    return int(count[np.argmax(log_ratio)])


def _note_thin_edge(ws: Workspace, edge: str, current: date, better: date, strays: int) -> None:
    first, last = sorted((current, better))
    ws.note(
        "warning",
        "window_stretched" if strays else "window_beyond_data",
        f"The log has {f'only {strays:,} of its' if strays else 'no'} reports between {first} and {last}, "
        f"at the {edge} of the window. That time counts as observed, which makes the rates too low. "
        f"If the log does not cover it, set {edge} = {better} under [observation].",
    )
