-- A pipe enters one age period (1 run-in, 2 normal, 3 wear-out, 4 unknown) and leaves another (0 is none)
-- when its service starts, passes a period limit, or ends. A running sum fills the calendar years between
-- those moves, as in exposure_by_age.sql.
WITH moves AS (
    SELECT material, diameter_mm, length, first AS moment, 0 AS leaves,
        coalesce(1 + (first >= laid + $run_in)::INTEGER + (first >= laid + $wear_out)::INTEGER, 4) AS enters
    FROM service
    UNION ALL
    SELECT material, diameter_mm, length, laid + $run_in, 1, 2
    FROM service WHERE laid + $run_in > first AND laid + $run_in < last
    UNION ALL
    SELECT material, diameter_mm, length, laid + $wear_out, 2, 3
    FROM service WHERE laid + $wear_out > first AND laid + $wear_out < last
    UNION ALL
    SELECT material, diameter_mm, length, last,
        coalesce(1 + (last > laid + $run_in)::INTEGER + (last > laid + $wear_out)::INTEGER, 4), 0
    FROM service
),
-- Time is counted from about the year's start, so that length times time stays within 64 bits.
yearly AS (
    SELECT material, diameter_mm, leaves, enters, year(DATE '1970-01-01' + (moment >> 2)::INTEGER) AS year,
        sum(length) AS length, sum(length * (moment - 1461 * (year - 1970))) AS moments
    FROM moves
    GROUP BY material, diameter_mm, leaves, enters, year
),
changes AS (
    SELECT material, diameter_mm, if(sign > 0, enters, leaves) AS period, year, sign * length AS length,
        sign * (yearly.length * (4 * (make_date(year + 1, 1, 1) - DATE '1970-01-01') - 1461 * (year - 1970))
            - moments) AS part_year
    FROM yearly, (VALUES (1), (-1)) AS signs (sign)
    WHERE period > 0
),
every_year AS (
    SELECT material, diameter_mm, period, year, sum(length) AS length, sum(part_year) AS part_year
    FROM (
        FROM changes
        UNION ALL
        SELECT material, diameter_mm, period, unnest(range(min(year), max(year))), 0, 0
        FROM changes
        GROUP BY material, diameter_mm, period
    )
    GROUP BY ALL
),
cells AS (
    SELECT material, diameter_mm, period, year, 0 AS failures,
        part_year + 4 * dayofyear(make_date(year, 12, 31)) * (sum(length) OVER earlier - length) AS exposure
    FROM every_year
    WINDOW earlier AS (PARTITION BY material, diameter_mm, period ORDER BY year)
    UNION ALL
    SELECT material, diameter_mm, period, year, failures, 0 FROM counted
)
SELECT material, diameter_mm, ['run_in', 'normal', 'wear_out', 'unknown'][period] AS age_period, year,
    sum(failures)::BIGINT AS failures, sum(exposure)::DOUBLE / 1461e9 AS exposure_km_years
FROM cells
GROUP BY ALL
HAVING sum(exposure) > 0 OR sum(failures) > 0
ORDER BY ALL
