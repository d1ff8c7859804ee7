"""Which pipes lie next to each other, and in what order along their street."""

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pipeline.renewal.economics import Floats, Indices

_METRES_PER_DEGREE = 111_195
_BLOCK_M = 250
_NEAREST = 5
_BATCH = 200_000


def positions(pipes: pl.DataFrame, metres_per_unit: float) -> Floats:
    """Midpoints in metres, one row a pipe; NaN where unknown."""
    in_degrees = pipes["longitude"].count() > 0
    points = pipes.select(("longitude", "latitude") if in_degrees else ("x", "y")).to_numpy().astype(float)
    placed = ~np.isnan(points).any(axis=1)
    points[~placed] = np.nan
    if placed.any() and (np.abs(points[placed]) <= (180, 90)).all():
        return points * _METRES_PER_DEGREE * (np.cos(np.radians(np.median(points[placed, 1]))), 1)
    return points * metres_per_unit


def streets(pipes: pl.DataFrame, points: Floats) -> Indices:
    """A label for each street.

    With no position, only the zone tells two streets of one name apart. With no street, a pipe belongs to
    its square of the map; with neither, it stands alone.
    """
    name = pl.col("street").str.strip_chars().str.to_lowercase().replace("", None)
    named, placed = pl.col("name").is_not_null(), pl.col("east").is_not_null()
    squares = np.floor(points / _BLOCK_M)
    keys = (
        pipes.select("zone", name=name)
        .with_columns(east=pl.Series(squares[:, 0]).fill_nan(None), north=squares[:, 1])
        .with_row_index("row")
        .select(
            "row",
            "name",
            zone=pl.when(~placed).then("zone"),
            east=pl.when(~named).then("east"),
            north=pl.when(~named & placed).then("north"),
            alone=pl.when(~named & ~placed).then("row"),
        )
    )
    return first_rows(keys)


def first_rows(keys: pl.DataFrame) -> Indices:
    """For each row, the least `row` among those that agree with it in every other column."""
    others = [name for name in keys.columns if name != "row"]
    return keys.select(pl.col("row").min().over(others).cast(pl.Int64)).to_series().to_numpy()


def touching(group: Indices, points: Floats, length_m: Floats, max_gap_m: float) -> Indices:
    """Split each group into runs of pipes that reach one another. Its pipes with no position form one run."""
    unplaced = np.isnan(points[:, 0])
    placed = np.flatnonzero(~unplaced)
    if not len(placed):
        return group
    placed = placed[np.argsort(group[placed], kind="stable")]
    # Groups are searched in batches, which keeps the trees small.
    cuts = np.unique(np.searchsorted(group[placed], group[placed][::_BATCH]))[1:]
    run = group.copy()
    for rows in np.split(placed, cuts):
        run[rows] = run.max() + 1 + _connect(group[rows], points[rows], length_m[rows], max_gap_m)
    return run


def _connect(group: Indices, points: Floats, length_m: Floats, max_gap_m: float) -> Indices:
    count = len(group)
    reach = length_m.max() + max_gap_m + 1
    # A third axis sets the groups further apart than any two pipes can reach.
    spread = np.column_stack([points, group * 2.0 * reach])
    # Pipes on one spot count once, or they would be each other's only neighbours.
    spot = first_rows(pl.DataFrame(spread, schema=["x", "y", "group"], orient="row").with_row_index("row"))
    kept = np.flatnonzero(spot == np.arange(count))
    half = np.zeros(count)
    np.maximum.at(half, spot, length_m / 2)
    tree = KDTree(spread[kept], balanced_tree=False)
    distance, other = tree.query(spread[kept], k=range(2, _NEAREST + 2), distance_upper_bound=reach)
    found = np.isfinite(distance)
    one, other = kept[np.nonzero(found)[0]], kept[other[found]]
    near = distance[found] <= half[one] + half[other] + max_gap_m
    links = sparse.coo_array((np.ones(near.sum()), (one[near], other[near])), shape=(count, count))
    return connected_components(links, directed=False)[1][spot].astype(np.int64)


def along(run: Indices, points: Floats) -> Floats:
    """Each pipe's place along the main axis of its run; 0 for a pipe with no position."""
    x, y = np.nan_to_num(points).T
    size = np.maximum(np.bincount(run), 1)
    x, y = (axis - (np.bincount(run, axis) / size)[run] for axis in (x, y))
    angle = np.arctan2(2 * np.bincount(run, x * y), np.bincount(run, x * x - y * y)) / 2
    return x * np.cos(angle)[run] + y * np.sin(angle)[run]
