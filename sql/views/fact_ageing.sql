-- Fact: one row per cohort and year of age. The failures and exposure of `fact_exposure`, cut by age.
-- cohort_key: Key of `dim_cohort`.
-- age_years: Completed years of age; null when the installation date is unknown.
-- failures: Failures counted in rates.
-- exposure_km_years: Length times years in service inside the window.
SELECT material || '/' || coalesce(diameter_mm::VARCHAR, 'unknown') AS cohort_key,
    age_years, failures, exposure_km_years
FROM exposure_by_age
