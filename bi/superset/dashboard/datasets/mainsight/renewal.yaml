table_name: mainsight_renewal
description: Pipes in the renewal plan.
sql: |
  SELECT material, diameter_mm, year AS plan_year, method, length_km, renewal_cost
  FROM fact_renewal JOIN dim_cohort USING (cohort_key)
columns:
- {column_name: material, type: VARCHAR, verbose_name: Material}
- {column_name: diameter_mm, type: BIGINT, verbose_name: 'Diameter, mm'}
- {column_name: plan_year, type: BIGINT, verbose_name: Year}
- {column_name: method, type: VARCHAR, verbose_name: Method}
- {column_name: length_km, type: DOUBLE, verbose_name: 'Length, km'}
- {column_name: renewal_cost, type: DOUBLE, verbose_name: Cost}
metrics:
- {metric_name: spending, verbose_name: Renewal cost, expression: SUM(renewal_cost), d3format: ',.0f'}
- {metric_name: renewed, verbose_name: Km renewed, expression: SUM(length_km), d3format: ',.2f'}
uuid: 9aa47b27-5556-5e75-9441-150fcace5b67
database_uuid: 77b579ad-df27-5060-b6e3-e8e21eb73036
version: 1.0.0
