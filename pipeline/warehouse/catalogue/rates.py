"""Exposure, and failure rates with their limits."""

from pipeline.warehouse.catalogue.common import (
    AGE,
    AGE_PERIOD,
    DIAMETER,
    EXPOSURE,
    FAILURE_COUNT,
    MATERIAL,
    YEAR,
)
from pipeline.warehouse.catalogue.model import Table

NEEDS_INVENTORY = "a failure log and an inventory with lengths, by pipe or in totals"
_COUNTED = FAILURE_COUNT.but("Failures counted in rates.")

EXPOSURE_BY_AGE = Table(
    "exposure_by_age",
    "One row per material, diameter and year of age: failures and exposure, both additive.",
    (MATERIAL, DIAMETER, AGE, _COUNTED, EXPOSURE),
    needs=NEEDS_INVENTORY,
)
EXPOSURE_BY_YEAR = Table(
    "exposure_by_year",
    "One row per material, diameter, age period and calendar year: failures and exposure, both additive.",
    (MATERIAL, DIAMETER, AGE_PERIOD, YEAR, _COUNTED, EXPOSURE),
    needs=NEEDS_INVENTORY,
)
