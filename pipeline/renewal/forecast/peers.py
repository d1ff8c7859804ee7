"""What the other pipes of a group say about a pipe: those of its size, zone, batch, street and so on.

Each grouping in turn multiplies the pipe's rate by (a + observed) / (a + expected), summed over the
group's other pipes. The shape a is the one under which the others best predict each pipe's own failures;
a grouping that predicts nothing is dropped.
"""

from collections.abc import Callable

import numpy as np

from pipeline.renewal.forecast.load import EXTRA
from pipeline.renewal.forecast.record import Floats, Ints, Record
from pipeline.renewal.forecast.shrinkage import fit_shape, likelihood_weights, sample

_SHAPES = 2.0 ** np.arange(-1, 8)
_BINS = 6
# Log likelihood that a grouping must gain to be used.
_WORTH = 1.0


class Peers:
    """The groupings that matter in a record. `factors` holds each one's verdict on each pipe."""

    def __init__(self, record: Record, expected: Floats) -> None:
        self._spread = fit_shape(record.counts, expected)
        self._groups = _groupings(record)
        self._shapes: dict[str, float] = {}
        rows, weight = sample(record.counts, expected)
        counts = record.counts[rows]

        def choose(name: str, seen: Floats, due: Floats, own: Floats) -> float | None:
            seen, due, own = seen[rows], due[rows], own[rows]

            def loss(factor: Floats) -> float:
                terms = (self._spread + counts) * np.log(self._spread + own * factor) - counts * np.log(
                    factor
                )
                return float(weight @ terms)

            losses = [loss((shape + seen) / (shape + due)) for shape in _SHAPES]
            if min(losses) < loss(np.ones(len(rows))) - _WORTH * (weight @ counts) / counts.sum():
                self._shapes[name] = float(np.exp(likelihood_weights(losses) @ np.log(_SHAPES)))
            return self._shapes.get(name)

        self.factors = self._sweep(record.counts, expected, choose)
        self._groups = {name: self._groups[name] for name in self._shapes}

    def judge(self, observed: Floats, expected: Floats) -> dict[str, Floats]:
        """The factors that a part of the record would have given."""
        return self._sweep(observed, expected, lambda name, *_: self._shapes[name])

    def _sweep(
        self,
        observed: Floats,
        expected: Floats,
        shape_of: Callable[[str, Floats, Floats, Floats], float | None],
    ) -> dict[str, Floats]:
        # `shared` has heard every pipe; `own` has heard all but the pipe itself, whose turn comes last.
        shared = own = np.maximum(expected, 1e-12)
        factors = {}
        for name, codes in self._groups.items():
            weight = (codes > 0) * self._spread / (self._spread + shared)
            heard, awaited = weight * observed, weight * shared
            all_seen, all_due = np.bincount(codes, heard), np.bincount(codes, awaited)
            seen, due = all_seen[codes] - heard, (all_due[codes] - awaited) * own / shared
            if shape := shape_of(name, seen, due, own):
                factors[name] = (shape + seen) / (shape + due)
                own = own * factors[name]
                shared = shared * ((shape + all_seen) / (shape + all_due))[codes]
        return factors


def _groupings(record: Record) -> dict[str, Ints]:
    """Group codes, from the widest grouping to the narrowest."""
    replaced = np.minimum(np.bincount(record.predecessors.owner, minlength=len(record)), 2)
    groups = {
        "cohort": record.cohort + 1,
        "unmeasured": (~record.is_measured).astype(np.int8),
        "predecessor": (replaced + 1) * (record.laid > record.start),
        **{name: _bins(values) for name, values in record.numbers.items()},
        **{name: codes for name, codes in record.groups.items() if name.startswith(EXTRA)},
        **record.groups,
    }
    return {name: codes for name, codes in groups.items() if codes.any()}


def _bins(values: Floats) -> Ints:
    known = ~np.isnan(values)
    if not known.any():
        return np.zeros(len(values), np.intp)
    edges = np.quantile(values[known], np.arange(1, _BINS) / _BINS, method="lower")
    # Both sides, so that a value which fills whole bins, such as the 0 of a rare flag, is a group alone.
    return (1 + np.searchsorted(edges, values, "left") + np.searchsorted(edges, values, "right")) * known
