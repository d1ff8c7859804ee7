"""Refresh a portfolio's utilities on Celery workers that share its storage."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dagster as dg
from dagster_celery import celery_executor

from assets.in_process import QUIET
from assets.instance import prepare_home
from assets.portfolio import UTILITY_JOB, portfolio_definitions
from assets.worker import BROKER, app
from pipeline.errors import MainsightError
from pipeline.portfolio.member import UNFINISHED, Member, members
from pipeline.project.portfolio import load_portfolio

_ATTEMPTS = 3
# The broker's address may hold a password, so Dagster stores only the variable's name.
_CONFIG = {**QUIET, "execution": {"config": {"broker": {"env": BROKER}, "backend": {"env": BROKER}}}}


def celery_job(file: str, out: str) -> dg.JobDefinition:
    """What each worker rebuilds the job from."""
    return portfolio_definitions(Path(file), Path(out), celery_executor).resolve_job_def(UTILITY_JOB)


def refresh_on_workers(file: Path, out: Path, on_done: Callable[[Member], None]) -> None:
    slots = _worker_slots()
    job = dg.build_reconstructable_job(__name__, celery_job.__name__, (str(file), str(out)))
    home = os.environ.get("DAGSTER_HOME") or str(prepare_home(out))

    def refresh(member: Member) -> None:
        member.mark()
        # Bad data fail again, so only a run that died without a message is repeated.
        for _ in range(_ATTEMPTS):
            tags = {"dagster/partition": member.name}
            with dg.execute_job(job, instance, run_config=_CONFIG, tags=tags):
                if member.problem != UNFINISHED:
                    break
        on_done(member)

    with dg.DagsterInstance.from_config(home) as instance, ThreadPoolExecutor(2 * slots) as pool:
        list(pool.map(refresh, members(load_portfolio(file), out).values()))


def _worker_slots() -> int:
    try:
        workers = app.control.inspect(timeout=5).stats()
    except Exception as error:
        raise MainsightError(f"The broker in {BROKER} cannot be reached ({type(error).__name__}).") from None
    if not workers:
        raise MainsightError("No worker answers. Start one with `celery --app assets.worker worker`.")
    return sum(worker["pool"]["max-concurrency"] for worker in workers.values())
