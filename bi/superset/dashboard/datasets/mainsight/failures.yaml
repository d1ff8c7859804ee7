table_name: mainsight_failures
description: Accepted pipe failures, including those that rates leave out.
sql: |
  SELECT material, diameter_mm, year, reported_on, cause, link_status, all_failures, failures_left_out,
      timed_repairs, repair_hours, costed_repairs, cost
  FROM fact_failure JOIN dim_cohort USING (cohort_key)
columns:
- {column_name: material, type: VARCHAR, verbose_name: Material}
- {column_name: diameter_mm, type: BIGINT, verbose_name: 'Diameter, mm'}
- {column_name: year, type: BIGINT, verbose_name: Year}
- {column_name: reported_on, type: DATE, verbose_name: Reported, is_dttm: true}
- {column_name: cause, type: VARCHAR, verbose_name: Cause}
- {column_name: link_status, type: VARCHAR, verbose_name: Link}
- {column_name: all_failures, type: BIGINT, verbose_name: Accepted}
- {column_name: failures_left_out, type: BIGINT, verbose_name: Left out}
- {column_name: timed_repairs, type: BIGINT, verbose_name: Timed}
- {column_name: repair_hours, type: DOUBLE, verbose_name: Repair hours}
- {column_name: costed_repairs, type: BIGINT, verbose_name: Costed}
- {column_name: cost, type: DOUBLE, verbose_name: Cost}
metrics:
- {metric_name: accepted, verbose_name: All failures, expression: SUM(all_failures), d3format: ',d'}
- {metric_name: left_out, verbose_name: Left out of rates, expression: SUM(failures_left_out), d3format: ',d'}
- {metric_name: mean_hours, verbose_name: 'Mean repair, hours', expression: 'SUM(repair_hours) / NULLIF(SUM(timed_repairs),
    0)', d3format: .1f}
- {metric_name: mean_cost, verbose_name: Mean cost, expression: 'SUM(cost) / NULLIF(SUM(costed_repairs), 0)', d3format: ',.0f'}
uuid: 89d0b8eb-0f9d-5129-a23c-f7a2c611df43
database_uuid: 77b579ad-df27-5060-b6e3-e8e21eb73036
version: 1.0.0
