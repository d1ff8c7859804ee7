"""The utility's records: the sources, and the pipes and failures made from them."""

from dataclasses import replace

from pipeline.warehouse.catalogue import common
from pipeline.warehouse.catalogue.model import FILE, ROW_NUMBER, Column, Input, Source, Table
from pipeline.warehouse.catalogue.rules import Between, NotBefore, Required

MATERIAL = replace(common.MATERIAL, input=Input("material", "material"))
DIAMETER = replace(common.DIAMETER, input=Input("diameter", "diameter"), rules=(Between(10, 6000),))
LENGTH = replace(common.LENGTH, input=Input("length", "length"), rules=(Between(0, 900_000),))
INSTALLED = Column("installed_on", "DATE", "Day the pipe was laid.", input=Input("installed", "date"))
RETIRED = Column(
    "retired_on",
    "DATE",
    "First day out of service.",
    input=Input("retired", "date"),
    rules=(NotBefore("installed_on"),),
)
STREET = Column("street", "VARCHAR", "Street name or id.", input=Input("street", "text"))
ZONE = Column("zone", "VARCHAR", "Pressure zone or district.", input=Input("zone", "text"))
DEPTH = Column(
    "depth_m", "DOUBLE", "Depth of cover.", input=Input("depth", "number"), rules=(Between(0, 50),)
)
CUSTOMERS = Column(
    "customers", "DOUBLE", "Customers cut off.", input=Input("customers", "number"), rules=(Between(0),)
)
CRITICALITY = Column(
    "criticality",
    "DOUBLE",
    "The utility's score for the consequence of a failure.",
    input=Input("criticality", "number"),
    rules=(Between(0),),
)
X = Column("x", "DOUBLE", "Easting or longitude, as given.", input=Input("x", "coordinate"))
Y = Column("y", "DOUBLE", "Northing or latitude, as given.", input=Input("y", "coordinate"))
LONGITUDE = Column("longitude", "DOUBLE", "WGS 84 longitude, when the coordinate system is known.")
LATITUDE = Column("latitude", "DOUBLE", "WGS 84 latitude, when the coordinate system is known.")

_PIPE_ID = Column("pipe_id", "VARCHAR", "The utility's id of the pipe.", input=Input("pipe_id", "id"))
_FAILURE_ID = Column("failure_id", "VARCHAR", "Id of the failure.", input=Input("failure_id", "id"))
_WORK_ORDER = Column("work_order", "VARCHAR", "Work-order id.", input=Input("work_order", "id"))
_REPORTED = Column(
    "reported_at",
    "TIMESTAMP",
    "When the failure was reported.",
    input=Input("reported", "timestamp"),
    rules=(Required(),),
)
REPAIR_HOURS_RANGE = (0.01, 8766.0)
_REPAIR = (
    Column("damage", "VARCHAR", "Kind of damage.", input=Input("damage", "damage")),
    Column("cause", "VARCHAR", "Cause of the failure.", input=Input("cause", "cause")),
    Column("repair", "VARCHAR", "Work done.", input=Input("repair", "repair")),
    Column(
        "repair_hours",
        "DOUBLE",
        "Duration of the repair.",
        input=Input("repair_hours", "hours"),
        rules=(Between(*REPAIR_HOURS_RANGE),),
    ),
    Column(
        "cost", "DOUBLE", "Actual cost of the repair.", input=Input("cost", "number"), rules=(Between(0),)
    ),
    CUSTOMERS,
    DEPTH,
)
_RESTORED = Column(
    "restored_at",
    "TIMESTAMP",
    "When service was restored.",
    input=Input("restored", "timestamp"),
    rules=(NotBefore("reported_at"),),
)


def _moment(key: str, meaning: str, *not_before: str) -> Column:
    rules = tuple(NotBefore(other) for other in not_before)
    return Column(f"{key}_at", "TIMESTAMP", meaning, input=Input(key, "timestamp"), rules=rules)


_TIMES = (
    _moment("shut_off", "When the section was shut off."),
    _moment("repair_started", "When the crew began the repair."),
    _moment("repair_ended", "When the repair was finished.", "repair_started_at", "reported_at"),
    _moment("flushed", "When flushing was finished.", "reported_at"),
    _moment("disinfected", "When disinfection was finished.", "reported_at"),
)
_CATEGORY = replace(common.CATEGORY, input=Input("category", "integer"), rules=(Between(1, 3),))
_STATUS = Column(
    "status", "VARCHAR", "The inventory's word for the pipe's state.", input=Input("status", "text")
)
_LINED = Column("is_lined", "BOOLEAN", "The pipe has been relined.", input=Input("lined", "boolean"))
_LINED_ON = Column(
    "lined_on",
    "DATE",
    "Day the pipe was relined.",
    input=Input("lined_on", "date"),
    rules=(NotBefore("installed_on"),),
)
_TOTALS_YEAR = replace(
    common.YEAR.but("Year that the total holds for; null for every year."),
    input=Input("year", "integer"),
    rules=(Between(1800, 2200, "reject"),),
)
EQUIPMENT_ID = Column(
    "equipment_id",
    "VARCHAR",
    "Unit of the equipment register that failed.",
    input=Input("equipment_id", "id"),
)

PIPE_SOURCE = Source(
    "pipes",
    "The pipe inventory.",
    (
        _PIPE_ID,
        MATERIAL,
        DIAMETER,
        LENGTH,
        INSTALLED,
        RETIRED,
        _STATUS,
        _LINED,
        _LINED_ON,
        _TOTALS_YEAR,
        STREET,
        ZONE,
        DEPTH,
        CUSTOMERS,
        CRITICALITY,
        X,
        Y,
    ),
    key=("pipe_id",),
)
FAILURE_SOURCE = Source(
    "failures",
    "The dispatcher's failure log.",
    (
        _FAILURE_ID,
        _WORK_ORDER,
        _PIPE_ID,
        EQUIPMENT_ID,
        _REPORTED,
        *_TIMES,
        _RESTORED,
        MATERIAL,
        DIAMETER,
        INSTALLED,
        _CATEGORY,
        *_REPAIR,
        STREET,
        X,
        Y,
    ),
    key=("failure_id",),
    window="reported_at",
)
CARD_SOURCE = Source(
    "cards",
    "The crews' repair cards.",
    (
        _FAILURE_ID,
        _WORK_ORDER,
        _PIPE_ID,
        Column("from_chamber", "VARCHAR", "Chamber at one end.", input=Input("from_chamber", "id")),
        Column("to_chamber", "VARCHAR", "Chamber at the other end.", input=Input("to_chamber", "id")),
        MATERIAL,
        DIAMETER,
        LENGTH.but("Length of the section."),
        replace(_REPORTED, rules=()),
        *_TIMES,
        _RESTORED,
        _CATEGORY,
        *_REPAIR,
    ),
    key=("failure_id", "work_order"),
)

OBSERVATION = Table(
    "observation",
    "One row: the window in which failures were recorded.",
    (
        Column("start_on", "DATE", "First day observed."),
        Column("end_on", "DATE", "First day no longer observed."),
    ),
    needs="a failure log",
)
PIPES = Table(
    "pipes",
    "One row per pipe.",
    (
        _PIPE_ID.but("Id of the pipe; unique."),
        MATERIAL,
        DIAMETER,
        LENGTH.but("Length; null when unknown, and then the pipe has no exposure."),
        INSTALLED,
        RETIRED,
        Column(
            "is_retirement_assumed",
            "BOOLEAN",
            "Out of service since an unknown day. `retired_on` is set so that it has no exposure.",
        ),
        Column("inventory_id", "VARCHAR", "The id in the inventory, which several pipes may share."),
        _STATUS,
        _LINED,
        _LINED_ON,
        Column("in_service", "BOOLEAN", "In service on the day of the run, or before `--as-of`."),
        Column("is_remembered", "BOOLEAN", "No longer in the inventory, and kept from an earlier run."),
        STREET,
        ZONE,
        DEPTH,
        CUSTOMERS.but("Customers cut off when this pipe fails."),
        CRITICALITY,
        X.but("Easting or longitude of the pipe's midpoint, in the inventory's coordinates."),
        Y.but("Northing or latitude of the pipe's midpoint, in the inventory's coordinates."),
        LONGITUDE,
        LATITUDE,
        Column("geometry_wkb", "BLOB", "The pipe's line in WGS 84, as well-known binary."),
    ),
    needs="a pipe inventory with one row per pipe",
)
PIPE_ATTRIBUTES = Table(
    "pipe_attributes",
    "One row per pipe and further column named under `[pipes.extra]`.",
    (
        common.PIPE_ID,
        Column("attribute", "VARCHAR", "The project's name for the column."),
        Column("text_value", "VARCHAR", "The value as text."),
        Column("number_value", "DOUBLE", "The value as a number, when the whole column is numeric."),
    ),
)
INVENTORY_TOTALS = Table(
    "inventory_totals",
    "One row per material, diameter and year of an inventory that gives totals only.",
    (MATERIAL, DIAMETER, _TOTALS_YEAR, LENGTH),
)
LINK_STATUSES = (
    "linked",
    "pipe_not_in_inventory",
    "before_installation",
    "after_retirement",
    "retirement_unknown",
    "no_pipe_id",
    "no_pipe_nearby",
    "doubtful_match",
    "cohort_total",
    "no_cohort_total",
    "no_inventory",
    "equipment",
)
FAILURES = Table(
    "failures",
    "One row per accepted failure.",
    (
        _FAILURE_ID.but("Id of the failure; unique."),
        _WORK_ORDER,
        _PIPE_ID.but("The pipe it is linked to, or else the id in the log."),
        EQUIPMENT_ID,
        _REPORTED,
        *_TIMES,
        _RESTORED,
        Column("link_status", "VARCHAR", "`linked`, or why not.", values=LINK_STATUSES),
        Column("match_distance_m", "DOUBLE", "Distance to the pipe, for a failure matched by its position."),
        Column("in_rates", "BOOLEAN", "Counted in cohort rates: its cohort has exposure on that day."),
        Column("is_repeat", "BOOLEAN", "Not the first failure of this pipe on this day."),
        Column("is_remembered", "BOOLEAN", "No longer in the log, and kept with its vanished pipe."),
        common.CATEGORY,
        Column(
            "category_basis",
            "VARCHAR",
            "Whether the records give the category, it follows from them, or the work or size is unknown.",
            values=("given", "derived", "assumed"),
        ),
        Column("mode", "VARCHAR", "Kind of failure.", values=("structural", "blockage", "other", "unknown")),
        MATERIAL.but("The linked pipe's material, or else the log's."),
        DIAMETER.but("The linked pipe's nominal diameter, or else the log's."),
        Column("age_years", "DOUBLE", "Age of the linked pipe on the day of the report."),
        *_REPAIR,
        Column(
            "repair_hours_basis", "VARCHAR", "`stated`, or the two times that `repair_hours` lies between."
        ),
        Column("has_card", "BOOLEAN", "A repair card was joined to it."),
        Column("logged_pipe_id", "VARCHAR", "The pipe's id as the log or card gives it."),
        Column("logged_material", "VARCHAR", "The material as the card or log gives it."),
        Column("logged_diameter_mm", "INTEGER", "The diameter as the card or log gives it."),
        Column("logged_installed_on", "DATE", "The day the pipe was laid, as the log gives it."),
        Column("logged_category", "INTEGER", "The category as the card or log gives it."),
        STREET,
        X,
        Y,
        LONGITUDE,
        LATITUDE,
        FILE,
        ROW_NUMBER,
    ),
    needs="a failure log",
)
LINK_SUMMARY = Table(
    "link_summary",
    "One row per outcome of linking failures to the inventory.",
    (
        FAILURES.column("link_status"),
        FAILURES.column("in_rates"),
        common.FAILURE_COUNT,
        Column("share", "DOUBLE", "Share of all accepted failures."),
    ),
    needs="a failure log",
)
REPAIR_CARDS = Table(
    "repair_cards",
    "One row per accepted repair card, and the failure that it belongs to.",
    (
        Column("matched_failure_id", "VARCHAR", "The failure, as in `failures`; null when there is none."),
        Column(
            "match_status",
            "VARCHAR",
            "How the card joined the log, or why it did not.",
            values=("by_failure_id", "by_work_order", "ambiguous", "not_in_log"),
        ),
        *CARD_SOURCE.clean.columns,
    ),
    needs="repair cards",
)
CARD_DISAGREEMENTS = Table(
    "card_disagreements",
    "One row per repair card and column in which it contradicts the log.",
    (
        _FAILURE_ID.but("The failure, as in `failures`."),
        Column("column_name", "VARCHAR", "Mainsight's name of the column."),
        Column("log_value", "VARCHAR", "What the log says."),
        Column("card_value", "VARCHAR", "What the card says."),
        Column("value_used", "VARCHAR", "Which of the two prevails.", values=("log", "card")),
        FILE.but("File that the card came from."),
        ROW_NUMBER,
    ),
)

LISTED_PIPES = PIPES.step("listed_pipes", "The pipes of the current inventory.")
LISTED_ATTRIBUTES = PIPE_ATTRIBUTES.step("listed_attributes", "Further columns of the current inventory.")
LOGGED_FAILURES = FAILURES.step("logged_failures", "The current log with its repair cards, not yet linked.")
KNOWN_FAILURES = FAILURES.step(
    "known_failures", "The log and the failures of vanished pipes, not yet linked."
)
