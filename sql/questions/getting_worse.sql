-- Is any material failing more than it did? The last five whole calendar years against the five before.
-- `change` is `higher` or `lower` only where the two sets of limits do not overlap. Hard winters can do
-- that as well as ageing.
WITH periods AS (
    SELECT year, year > max(year) OVER () - 5 AS is_recent
    FROM dim_year
    WHERE is_whole_year
    QUALIFY year > max(year) OVER () - 10
),
rates AS (
    SELECT
        material,
        is_recent,
        min(year) || '-' || max(year) AS years,
        sum(failures) AS failures,
        rate(failures, exposure_km_years) AS rate,
        rate_low(failures, exposure_km_years) AS low,
        rate_high(failures, exposure_km_years) AS high
    FROM exposure_by_year JOIN periods USING (year)
    GROUP BY material, is_recent
)
SELECT
    material,
    earlier.years AS earlier_years,
    earlier.failures AS earlier_failures,
    earlier.rate AS earlier_rate_per_km_year,
    recent.years AS recent_years,
    recent.failures AS recent_failures,
    recent.rate AS recent_rate_per_km_year,
    CASE
        WHEN recent.low > earlier.high THEN 'higher'
        WHEN recent.high < earlier.low THEN 'lower'
        ELSE 'not_shown'
    END AS change
FROM (FROM rates WHERE is_recent) AS recent
LEFT JOIN (FROM rates WHERE NOT is_recent) AS earlier USING (material)
ORDER BY material
