# Read by `dagster dev` in a checkout. Nothing about a utility leaves its machine.
telemetry:
  enabled: false
nux:
  enabled: false
