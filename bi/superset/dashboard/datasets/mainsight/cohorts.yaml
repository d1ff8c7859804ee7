table_name: mainsight_cohorts
description: Materials and diameters, for the filters.
sql: |
  SELECT material, diameter_mm FROM dim_cohort
columns:
- {column_name: material, type: VARCHAR, verbose_name: Material}
- {column_name: diameter_mm, type: BIGINT, verbose_name: 'Diameter, mm'}
metrics: []
uuid: 48a33fdb-ed40-5017-8dda-ddbe8ce5ab86
database_uuid: 77b579ad-df27-5060-b6e3-e8e21eb73036
version: 1.0.0
