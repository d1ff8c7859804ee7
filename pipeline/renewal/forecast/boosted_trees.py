"""Boosted trees with a Poisson loss, which learn where the hierarchical model went wrong in its replays."""

from dataclasses import replace

import numpy as np

from pipeline.renewal.forecast.hierarchical import Hierarchical, View
from pipeline.renewal.forecast.prediction import Prediction
from pipeline.renewal.forecast.record import Floats

_ROUNDS = 40
_SETTINGS = {
    "objective": "poisson",
    "poisson_max_delta_step": 0.01,
    "learning_rate": 0.06,
    "num_leaves": 6,
    "max_bin": 63,
    # In expected failures: no leaf rests on fewer, and each is drawn towards no change by as many.
    "min_sum_hessian_in_leaf": 20,
    "lambda_l2": 20,
    "feature_fraction": 0.6,
    "seed": 0,
    "deterministic": True,
    "force_col_wise": True,
    "feature_pre_filter": False,
    "num_threads": 1,
    "verbosity": -1,
}


def predict_boosted_trees(model: Hierarchical) -> Prediction:
    import lightgbm

    replays = model.replays
    features = np.concatenate([_features(model, replay.view) for replay in replays])
    data = lightgbm.Dataset(
        features,
        np.concatenate([replay.followed for replay in replays]),
        weight=np.concatenate([replay.weight for replay in replays]),
        init_score=np.log(
            np.concatenate([replay.baseline * model.factor(replay.view) for replay in replays])
        ),
    )
    # Age is the first feature, and may only raise a forecast.
    rising = [1] + [0] * (features.shape[1] - 1)
    trees = lightgbm.train(_SETTINGS | {"monotone_constraints": rising}, data, _ROUNDS)
    start = model.predict()
    correction = np.asarray(trees.predict(_features(model, model.now), num_threads=1))
    return replace(start, next_year=start.next_year * correction)


def _features(model: Hierarchical, view: View) -> Floats:
    record, rows = model.record, view.rows
    time = record.end - view.back
    quiet = time - record.last_failure(time)[rows]
    columns = [
        time - record.laid[rows],
        record.measured_km[rows],
        record.diameter[rows],
        model.baseline.next_year[rows] / record.km[rows],
        model.factor(view),
        view.peers,
        np.where(np.isfinite(quiet), quiet, np.nan),
        *view.observed,
        *view.factors.values(),
        *(values[rows] for values in record.numbers.values()),
    ]
    return np.stack(columns, axis=1, dtype=np.float32)
