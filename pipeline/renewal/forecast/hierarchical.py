"""The baseline rate, updated first by a pipe's peers and then by its own record.

    rate = baseline × peers × (k + Σ wⱼ × failuresⱼ) / (k + Σ wⱼ × expectedⱼ)

Year j back has the weight wⱼ = a + b × 2^(−j/3), so that a recent failure can count for more than an old
one. The record is replayed from earlier days to find the a and b that best predicted what followed.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from pipeline.renewal.forecast.baseline import fit_baseline
from pipeline.renewal.forecast.calendar import period_count, period_of
from pipeline.renewal.forecast.peers import Peers
from pipeline.renewal.forecast.prediction import Prediction
from pipeline.renewal.forecast.record import Floats, Ints, Record
from pipeline.renewal.forecast.shrinkage import fit_shape, sample

_HALF_LIFE_YEARS = 3
_LASTING = (1.0, 0.75, 0.5, 0.3)
_FADING = (0.0, 0.25, 0.5, 1.0, 2.0)
_AHEAD_YEARS = 5
# The record is replayed from every second year back, until this many failures or replays are gathered.
_ENOUGH_FAILURES, _MOST_REPLAYS, _ROWS_PER_REPLAY = 5000, 6, 5000


@dataclass(frozen=True)
class View:
    """What was known of some pipes `back` years before the record's end. Pairs are (all, recent)."""

    back: int
    rows: Ints
    factors: dict[str, Floats]
    peers: Floats
    observed: tuple[Floats, Floats]
    expected: tuple[Floats, Floats]

    def posterior(self, shape: float, lasting: float, fading: float) -> tuple[Floats, Floats]:
        """The factor on the baseline, and its gamma shape."""
        seen = shape + lasting * self.observed[0] + fading * self.observed[1]
        due = shape + self.peers * (lasting * self.expected[0] + fading * self.expected[1])
        return self.peers * seen / due, seen


@dataclass(frozen=True)
class Replay:
    """A view, with the failures that followed, the baseline's figure for them and the sampling weights."""

    view: View
    followed: Floats
    baseline: Floats
    weight: Floats


class Hierarchical:
    def __init__(self, record: Record) -> None:
        self.record = record
        self.baseline = fit_baseline(record)
        self._lag = np.arange(period_count(record))
        self._period = period_of(record, record.failures.time)
        expected = self.baseline.expected(np.ones(len(self._lag)))
        self._peers = Peers(record, expected)
        self.now = self._view(0, np.arange(len(record)))
        self._shape = fit_shape(record.counts, expected * self.now.peers)
        self.replays = self._replay()
        self._memory = min(product(_LASTING, _FADING), key=self._replay_loss)

    def factor(self, view: View) -> Floats:
        """What peers and its own record multiply each pipe's baseline by."""
        return view.posterior(self._shape, *self._memory)[0]

    def predict(self) -> Prediction:
        factor, shape = self.now.posterior(self._shape, *self._memory)
        drivers = {"baseline": self.baseline.next_year / self.baseline.size, **self.now.factors}
        return Prediction(self.baseline.next_year * factor, self.baseline.growth, shape, drivers)

    def _observed(self, weights: Floats) -> Floats:
        return np.bincount(self.record.failures.owner, weights[self._period], len(self.record))

    def _view(self, back: int, rows: Ints) -> View:
        known = 1.0 * (self._lag >= back)
        recent = known * 0.5 ** ((self._lag - back) / _HALF_LIFE_YEARS)
        observed, expected = self._observed(known), self.baseline.expected(known)
        factors = self._peers.factors
        if back:
            factors = {name: values[rows] for name, values in self._peers.judge(observed, expected).items()}
        peers = np.ones(len(rows))
        for values in factors.values():
            peers *= values
        return View(
            back,
            rows,
            factors,
            peers,
            (observed[rows], self._observed(recent)[rows]),
            (expected[rows], self.baseline.expected(recent)[rows]),
        )

    def _replay(self) -> list[Replay]:
        replays: list[Replay] = []
        gathered = 0.0
        for back in range(min(3, len(self._lag) // 2), len(self._lag) - 1, 2)[:_MOST_REPLAYS]:
            ahead = 1.0 * ((self._lag < back) & (self._lag >= back - _AHEAD_YEARS))
            followed, baseline = self._observed(ahead), self.baseline.expected(ahead)
            present = np.flatnonzero((baseline > 1e-12) & (self.record.entry < self.record.end - back))
            drawn, weight = sample(followed[present], _ROWS_PER_REPLAY, seed=back)
            rows = present[drawn]
            replays.append(Replay(self._view(back, rows), followed[rows], baseline[rows], weight))
            if (gathered := gathered + followed.sum()) >= _ENOUGH_FAILURES:
                break
        return replays

    def _replay_loss(self, memory: tuple[float, float]) -> float:
        """Poisson loss of the replays, plus a price on leaving equal weights."""
        loss = 2 * ((1 - memory[0]) ** 2 + memory[1] ** 2)
        for replay in self.replays:
            mean = replay.baseline * replay.view.posterior(self._shape, *memory)[0]
            loss += replay.weight @ (mean - replay.followed * np.log(mean))
        return float(loss)
