-- The failures that count in rates, with their age in quarter days.
SELECT
    material,
    diameter_mm,
    year(reported_at) AS year,
    CAST(age_years * 1461 AS BIGINT) AS age,
    CASE
        WHEN age IS NULL THEN 'unknown'
        WHEN age < $run_in THEN 'run_in'
        WHEN age < $wear_out THEN 'normal'
        ELSE 'wear_out'
    END AS age_period
FROM failures
WHERE in_rates
