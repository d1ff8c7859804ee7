-- Which zones fail most, and is it only their pipes? `expected_failures` is what the zone would have had at
-- the network's rate for each material and size; a `ratio_low` above 1 points to something else, such as age,
-- pressure or soil.
SELECT
    zone,
    sum(failures) AS failures,
    sum(exposure_km_years) AS exposure_km_years,
    rate(failures, exposure_km_years) AS rate_per_km_year,
    rate_low(failures, exposure_km_years) AS rate_low,
    rate_high(failures, exposure_km_years) AS rate_high,
    sum(exposure_km_years * cohort_rate) AS expected_failures,
    rate(failures, exposure_km_years * cohort_rate) AS ratio,
    rate_low(failures, exposure_km_years * cohort_rate) AS ratio_low,
    rate_high(failures, exposure_km_years * cohort_rate) AS ratio_high
FROM (
    SELECT *, sum(failures) OVER cohort / sum(exposure_km_years) OVER cohort AS cohort_rate
    FROM pipe_exposure
    WHERE exposure_km_years > 0
    WINDOW cohort AS (PARTITION BY material, diameter_mm)
)
GROUP BY zone
ORDER BY rate_low DESC, zone
