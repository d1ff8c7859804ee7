-- Failures of each kind (category or mode) over the whole exposure of each cohort they belong to:
-- a pipe is exposed to every kind at once.
WITH cells AS (
    SELECT material, diameter_mm, $kind, 0 AS failures, exposure_km_years, 0 AS failures_left_out
    FROM exposure_by_year, (SELECT DISTINCT $kind FROM failure_counts)
    UNION ALL
    SELECT material, diameter_mm, $kind, if(in_rates, failures, 0), 0, if(in_rates, 0, failures)
    FROM failure_counts
)
SELECT scope, cells.* REPLACE (
    CASE WHEN scope <> 'network' THEN material END AS material,
    CASE WHEN scope = 'material_diameter' THEN diameter_mm END AS diameter_mm
)
FROM cells, (VALUES ('network'), ('material'), ('material_diameter')) AS scopes (scope)
