"""A portfolio: one partition per utility, and one asset that combines them."""

from collections.abc import Callable
from pathlib import Path

import dagster as dg

from assets.in_process import QUIET
from pipeline.errors import MainsightError
from pipeline.portfolio.combine import combine
from pipeline.portfolio.member import Member, members
from pipeline.project.portfolio import load_portfolio

UTILITY_JOB = "refresh_utility"


def portfolio_definitions(
    file: Path, out: Path, executor: dg.ExecutorDefinition | None = None
) -> dg.Definitions:
    utilities = members(load_portfolio(file), out)

    @dg.asset(partitions_def=dg.StaticPartitionsDefinition(list(utilities)), group_name="portfolio")
    def utility_warehouse(context: dg.AssetExecutionContext) -> None:
        """One utility's own warehouse and report."""
        try:
            utilities[context.partition_key].refresh()
        except MainsightError as error:
            raise dg.Failure(str(error), allow_retries=False) from None

    @dg.asset(deps=[utility_warehouse], group_name="portfolio")
    def portfolio_warehouse() -> None:
        """Every utility's last good tables, and their comparison."""
        combine(utilities.values(), out)

    return dg.Definitions(
        assets=[utility_warehouse, portfolio_warehouse],
        jobs=[
            dg.define_asset_job(UTILITY_JOB, [utility_warehouse], executor_def=executor),
            dg.define_asset_job("combine_utilities", [portfolio_warehouse]),
        ],
    )


def refresh_here(file: Path, out: Path, on_done: Callable[[Member], None]) -> None:
    job = portfolio_definitions(file, out).resolve_job_def(UTILITY_JOB)
    for member in members(load_portfolio(file), out).values():
        job.execute_in_process(QUIET, partition_key=member.name, raise_on_error=False)
        on_done(member)


def publish_combined(file: Path, out: Path) -> None:
    portfolio_definitions(file, out).resolve_job_def("combine_utilities").execute_in_process(QUIET)
