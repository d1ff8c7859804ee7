"""Split a table into the network, its materials, and its materials by diameter."""

from collections.abc import Iterator

import polars as pl

Cohort = dict[str, object]


def cohorts(frame: pl.DataFrame) -> Iterator[tuple[Cohort, pl.DataFrame]]:
    """Each cohort's `scope`, `material` and `diameter_mm`, with its rows; a material before its diameters."""
    if frame.is_empty():
        return
    yield {"scope": "network", "material": None, "diameter_mm": None}, frame
    ordered = frame.sort("material", "diameter_mm", nulls_last=True, maintain_order=True)
    for (material,), rows in ordered.group_by("material", maintain_order=True):
        yield {"scope": "material", "material": material, "diameter_mm": None}, rows
        for (diameter,), part in rows.group_by("diameter_mm", maintain_order=True):
            yield {"scope": "material_diameter", "material": material, "diameter_mm": diameter}, part
