"""What became of the rows read, and the findings."""

import polars as pl

from pipeline.report.reading import Row, rows
from pipeline.stage import Workspace
from pipeline.warehouse.catalogue.quality import FILTERED_ROWS, FINDINGS, QUALITY_CHECKS, SOURCE_ROWS
from pipeline.warehouse.catalogue.records import LINK_SUMMARY

READS = (SOURCE_ROWS, FILTERED_ROWS, QUALITY_CHECKS, LINK_SUMMARY, FINDINGS)


def gather(ws: Workspace) -> Row:
    findings = ws.read(FINDINGS)
    notes = findings.filter(severity="info").sort(pl.col("code") == "empty_tables", maintain_order=True)
    checks = ws.read(QUALITY_CHECKS)
    return {
        "sources": rows(ws, SOURCE_ROWS),
        "filtered": rows(ws, FILTERED_ROWS),
        "check_count": checks.height,
        "failed_checks": checks.filter(pl.col("rows_failed") > 0).to_dicts(),
        "links": rows(ws, LINK_SUMMARY),
        "warnings": findings.filter(severity="warning").to_dicts(),
        "notes": notes.to_dicts(),
        "codes": set(findings["code"]),
    }
