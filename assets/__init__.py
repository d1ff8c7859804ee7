"""Dagster definitions: thin calls into `pipeline`."""

import os

# First, so that its thread settings come before anything imports NumPy.
import pipeline  # noqa: F401

# Nothing about a utility leaves its machine.
os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
