-- Service is cut where a pipe passes a period limit; each piece joins its cohort in one calendar year
-- and leaves it in another, and a running sum fills the years between, as in exposure_by_age.sql.
WITH pieces AS NOT MATERIALIZED (
    SELECT material, diameter_mm, length, 'run_in' AS age_period, first, least(last, laid + $run_in) AS last
    FROM service WHERE first < laid + $run_in
    UNION ALL
    SELECT material, diameter_mm, length, 'normal', greatest(first, laid + $run_in), least(last, laid + $wear_out)
    FROM service WHERE first < laid + $wear_out AND last > laid + $run_in
    UNION ALL
    SELECT material, diameter_mm, length, 'wear_out', greatest(first, laid + $wear_out), last
    FROM service WHERE last > laid + $wear_out
    UNION ALL
    SELECT material, diameter_mm, length, 'unknown', first, last FROM service WHERE laid IS NULL
),
moments AS (
    SELECT material, diameter_mm, age_period, moment, sum(length) AS length
    FROM (
        SELECT material, diameter_mm, age_period, first AS moment, length FROM pieces
        UNION ALL
        SELECT material, diameter_mm, age_period, last, -length FROM pieces
    )
    GROUP BY ALL
),
changes AS (
    SELECT material, diameter_mm, age_period, year(DATE '1970-01-01' + floor(moment / 4)::INTEGER) AS year,
        length, length * (4 * (make_date(year + 1, 1, 1) - DATE '1970-01-01') - moment) AS part_year
    FROM moments
),
every_year AS (
    SELECT material, diameter_mm, age_period, year, sum(length) AS length, sum(part_year) AS part_year
    FROM (
        FROM changes
        UNION ALL
        SELECT material, diameter_mm, age_period, unnest(range(min(year), max(year))), 0, 0
        FROM changes
        GROUP BY material, diameter_mm, age_period
    )
    GROUP BY ALL
),
cells AS (
    SELECT material, diameter_mm, age_period, year, 0 AS failures,
        part_year + 4 * dayofyear(make_date(year, 12, 31)) * (sum(length) OVER earlier - length) AS exposure
    FROM every_year
    WINDOW earlier AS (PARTITION BY material, diameter_mm, age_period ORDER BY year)
    UNION ALL
    SELECT material, diameter_mm, age_period, year, count(*), 0 FROM counted GROUP BY material, diameter_mm, age_period, year
)
SELECT material, diameter_mm, age_period, year, sum(failures)::BIGINT AS failures,
    sum(exposure)::DOUBLE / 1461e9 AS exposure_km_years
FROM cells
GROUP BY ALL
HAVING sum(exposure) > 0 OR sum(failures) > 0
ORDER BY ALL
