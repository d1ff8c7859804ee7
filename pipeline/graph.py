"""Every source, stage and published table of the pipeline."""

from functools import cache, partial

from pipeline.analysis.ageing import ageing
from pipeline.analysis.breakdowns import break_down_failures, count_defects
from pipeline.analysis.cohort_indicators import describe_cohorts
from pipeline.analysis.counts import count_tests
from pipeline.analysis.intensity import failure_rates
from pipeline.analysis.lifetimes import fit_lifetime_laws
from pipeline.analysis.pipe_indicators import describe_pipes
from pipeline.analysis.ratios import rate_regression
from pipeline.analysis.repair_laws import fit_repair_laws
from pipeline.analysis.repair_times import summarise_repairs
from pipeline.analysis.seasons import seasons
from pipeline.analysis.small_samples import screen_samples
from pipeline.clean.data_docs import write_data_docs
from pipeline.clean.records.inventory import list_pipes
from pipeline.clean.records.link import link_failures
from pipeline.clean.records.log import list_failures
from pipeline.clean.records.review import review_records
from pipeline.clean.stage import clean_stage
from pipeline.history.memory import remember_pipes
from pipeline.history.recall import recall_history
from pipeline.history.record import record_run
from pipeline.ingest.stage import ingest_stage
from pipeline.renewal.files import write_renewal_files
from pipeline.renewal.forecast.stages import forecast_failures
from pipeline.renewal.plan import plan_renewal
from pipeline.renewal.priority import rank_pipes
from pipeline.report.page import write_report
from pipeline.stage import Stage
from pipeline.systems.equipment import rate_equipment
from pipeline.systems.reliability import assess_systems
from pipeline.warehouse.catalogue.equipment import EQUIPMENT_FAILURE_SOURCE, EQUIPMENT_SOURCE
from pipeline.warehouse.catalogue.lifetimes import INSPECTION_SOURCE, STRUCTURE_SOURCE
from pipeline.warehouse.catalogue.model import Table
from pipeline.warehouse.catalogue.records import CARD_SOURCE, FAILURE_SOURCE, PIPE_SOURCE
from pipeline.warehouse.gaps import gaps_stage
from pipeline.warehouse.publish import publish

SOURCES = (
    PIPE_SOURCE,
    FAILURE_SOURCE,
    CARD_SOURCE,
    STRUCTURE_SOURCE,
    INSPECTION_SOURCE,
    EQUIPMENT_SOURCE,
    EQUIPMENT_FAILURE_SOURCE,
)

# Each stage comes after those whose tables it reads.
_WORK = (
    recall_history,
    *(ingest_stage(source) for source in SOURCES),
    *(clean_stage(source) for source in SOURCES),
    write_data_docs,
    list_failures,
    list_pipes,
    remember_pipes,
    link_failures,
    review_records,
    failure_rates,
    ageing,
    count_tests,
    rate_regression,
    seasons,
    fit_repair_laws,
    summarise_repairs,
    break_down_failures,
    fit_lifetime_laws,
    count_defects,
    screen_samples,
    describe_cohorts,
    forecast_failures,
    describe_pipes,
    rank_pipes,
    plan_renewal,
    write_renewal_files,
    rate_equipment,
    assess_systems,
    record_run,
)
_GAPS = gaps_stage([table for stage in _WORK for table in stage.writes if table.needs])

TABLES = tuple(dict.fromkeys(t for stage in (*_WORK, _GAPS) for t in stage.writes if not t.internal))
PUBLISH = Stage("warehouse", "publish", "Publish the warehouse.", partial(publish, tables=TABLES), (), ())
STAGES = (*_WORK, _GAPS, write_report, PUBLISH)


@cache
def before(stage: Stage) -> tuple[Stage, ...]:
    """The stages that this one waits for directly."""
    # Any stage may leave a finding or a file.
    if stage is _GAPS:
        return _WORK
    if stage is PUBLISH:
        return (write_report,)
    return tuple(step for step in STAGES if not set(step.writes).isdisjoint(stage.reads))


def stages_for(*tables: Table) -> list[Stage]:
    """The stages that it takes to make these tables, in order."""
    wanted, chosen = set(tables), []
    for stage in reversed(STAGES):
        if not wanted.isdisjoint(stage.writes):
            chosen.append(stage)
            wanted.update(stage.reads)
    return chosen[::-1]
