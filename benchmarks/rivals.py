"""Two parts of Mainsight against the usual way of doing the same. Each checks that the numbers agree."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np


def best_of(repeats: int, work: Callable[[], object]) -> tuple[float, object]:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def rates(project: Path, out: Path) -> tuple[float, float]:
    """Seconds from the Parquet of pipes and failures to `intensity`: Mainsight's, then pandas'."""
    from benchmarks import pandas_rates
    from pipeline.analysis.exposure import exposure
    from pipeline.analysis.intensity import failure_rates
    from pipeline.graph import stages_for
    from pipeline.project.load import load_project
    from pipeline.stage import Workspace
    from pipeline.warehouse.catalogue.rates import INTENSITY
    from pipeline.warehouse.catalogue.records import FAILURES, PIPES

    ws = Workspace(load_project(project), out)
    for stage in stages_for(FAILURES):
        stage(ws)
    window, ageing = ws.project.observation, ws.project.ageing
    limits = (ageing.run_in_years, ageing.wear_out_years)
    ours, _ = best_of(3, lambda: (exposure(ws), failure_rates(ws)))
    theirs, table = best_of(
        3, lambda: pandas_rates.intensity(ws.path(PIPES), ws.path(FAILURES), window.start, window.end, limits)
    )
    table = table.astype({"material": str, "age_period": str}).sort_values(pandas_rates.KEYS)
    found = ws.read(INTENSITY).sort(pandas_rates.KEYS)
    for column in ("failures", "exposure_km_years", "rate_per_km_year", "rate_low", "rate_high"):
        np.testing.assert_allclose(found[column], table[column], rtol=1e-7)
    return ours, theirs


def weibull(size: int) -> tuple[float, float]:
    """Seconds to fit censored lifetimes with late entry, limits included: Mainsight's, then lifelines'."""
    from lifelines import WeibullFitter

    from pipeline.stats.laws import WEIBULL
    from pipeline.stats.lifetime_fit import fit_lifetimes
    from pipeline.stats.lives import Lives

    rng = np.random.default_rng(1)
    entry = rng.uniform(0, 60, size) * (rng.random(size) < 0.7)
    life = 70 * ((entry / 70) ** 2.2 + rng.exponential(size=size)) ** (1 / 2.2)
    age, failed = np.minimum(life, entry + 25), life <= entry + 25

    def fit() -> list[float]:
        fitted = fit_lifetimes(WEIBULL, Lives.ending(age, failed, entry))
        return [fitted.percent_life(percent)[0] for percent in (90, 50)]

    ours, lives = best_of(3, fit)
    theirs, rival = best_of(1, lambda: WeibullFitter().fit(age, failed, entry=entry))
    np.testing.assert_allclose(lives, rival.lambda_ * (-np.log([0.9, 0.5])) ** (1 / rival.rho_), rtol=1e-4)
    return ours, theirs
