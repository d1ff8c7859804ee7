-- Dimension: one row per material and diameter.
-- cohort_key: Key, such as `cast_iron/150` or `pvc/unknown`; never null.
-- material: Pipe material; `unknown` when not recorded.
-- diameter_mm: Nominal diameter; null when not recorded.
SELECT material || '/' || coalesce(diameter_mm::VARCHAR, 'unknown') AS cohort_key, material, diameter_mm
FROM (
    SELECT DISTINCT material, diameter_mm FROM pipes
    UNION SELECT material, diameter_mm FROM exposure_by_year
    UNION SELECT material, diameter_mm FROM failure_counts
)
ORDER BY material, diameter_mm
