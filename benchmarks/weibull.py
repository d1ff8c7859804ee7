"""Time a Weibull fit with late entry against lifelines: `python -m benchmarks.weibull [LIFETIMES]`.

Both sides start from the same arrays of unrounded ages, and end with estimates and their limits.
"""

import sys
import time

import numpy as np
from lifelines import WeibullFitter

from pipeline.stats.laws import WEIBULL
from pipeline.stats.lifetime_fit import fit_lifetimes
from pipeline.stats.lives import Lives
from studies.lifetimes import draw_lives

TARGET_RATIO = 10
TOLERANCE = 5e-5


def compare(size: int) -> tuple[float, float, float]:
    """CPU seconds of Mainsight and of lifelines, and the largest relative gap between their estimates."""
    drawn = draw_lives(np.random.default_rng(1), WEIBULL, size, "late entry")
    ages, failed, entry = drawn.low, drawn.is_exact, drawn.entry

    began = time.process_time()
    fit = fit_lifetimes(WEIBULL, Lives.ending(ages, failed, entry))
    if fit is None:
        raise RuntimeError("The fit did not converge.")
    ours = np.array([fit.estimate(WEIBULL.scale)[0], fit.estimate(WEIBULL.shape)[0]])
    between = time.process_time()
    # One point of lifelines' timeline spares it a curve over a million ages, which is no part of the fit.
    theirs = WeibullFitter().fit(ages, failed, entry=entry, timeline=[1.0])
    ended = time.process_time()
    return between - began, ended - between, float(np.abs(ours / [theirs.lambda_, theirs.rho_] - 1).max())


def main(size: int = 1_000_000) -> int:
    ours, theirs, gap = compare(size)
    print(
        f"{size:,} lifetimes: Mainsight {ours:.2f} s, lifelines {theirs:.2f} s, "
        f"{theirs / ours:.0f} times faster; estimates differ by {gap:.1e}"
    )
    return 0 if theirs / ours >= TARGET_RATIO and gap < TOLERANCE else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:2])))
