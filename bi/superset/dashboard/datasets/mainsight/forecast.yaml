table_name: mainsight_forecast
description: Pipes in service, with their forecast and rank.
sql: |
  SELECT material, diameter_mm, rank, pipe_id, street, zone, method, length_km, past_failures,
      expected_failures_per_year
  FROM fact_forecast JOIN dim_cohort USING (cohort_key) JOIN dim_pipe USING (pipe_id)
columns:
- {column_name: material, type: VARCHAR, verbose_name: Material}
- {column_name: diameter_mm, type: BIGINT, verbose_name: 'Diameter, mm'}
- {column_name: rank, type: BIGINT, verbose_name: Rank}
- {column_name: pipe_id, type: VARCHAR, verbose_name: Pipe}
- {column_name: street, type: VARCHAR, verbose_name: Street}
- {column_name: zone, type: VARCHAR, verbose_name: Zone}
- {column_name: method, type: VARCHAR, verbose_name: Cheapest choice}
- {column_name: length_km, type: DOUBLE, verbose_name: 'Length, km'}
- {column_name: past_failures, type: BIGINT, verbose_name: Past failures}
- {column_name: expected_failures_per_year, type: DOUBLE, verbose_name: Expected a year}
metrics:
- {metric_name: expected, verbose_name: Failures expected, expression: SUM(expected_failures_per_year), d3format: ',.1f'}
uuid: 4e44941d-65f7-55ea-a1ea-8cec9979422a
database_uuid: 77b579ad-df27-5060-b6e3-e8e21eb73036
version: 1.0.0
