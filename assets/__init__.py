"""Dagster definitions: thin calls into `pipeline`."""

import os

# Nothing about a utility leaves its machine.
os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
