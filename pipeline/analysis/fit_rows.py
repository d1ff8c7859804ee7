"""Columns that the tables of repair-time and lifetime fits share."""

import math

from pipeline.stats.pearson_result import LEVEL, Pearson

Row = dict[str, object]


def verdict_columns(p_value: float) -> Row:
    if math.isnan(p_value):
        return {"verdict": "too_few_data"}
    return {"p_value": p_value, "verdict": "rejected" if p_value < LEVEL else "consistent"}


def pearson_columns(test: Pearson | None) -> Row:
    if test is None:
        return verdict_columns(math.nan)
    return {
        "statistic": test.statistic,
        "degrees_of_freedom": float(test.degrees_of_freedom),
        **verdict_columns(test.p_value),
    }


def fit_status(is_tried: bool, fit: object) -> str:
    return "fitted" if fit else "not_converged" if is_tried else "too_few_data"
