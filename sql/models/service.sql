-- Each stretch of pipe and the time it spent in service inside the window.
-- Time is in quarter days since 1970, so a year of 365.25 days is 1461; length is in micrometres.
-- Whole numbers keep the running sums of the other models exact, whatever the order of the rows.
WITH stretches AS (
    SELECT material, diameter_mm, length_km, installed_on, installed_on AS first_on, retired_on AS last_on
    FROM pipes
    UNION ALL
    SELECT material, diameter_mm, length_km, NULL, make_date(year, 1, 1), make_date(year + 1, 1, 1)
    FROM inventory_totals
)
SELECT
    material,
    diameter_mm,
    CAST(length_km * 1e9 AS BIGINT) AS length,
    4 * (installed_on - DATE '1970-01-01') AS laid,
    4 * (greatest(first_on, $start_on) - DATE '1970-01-01') AS first,
    4 * (least(last_on, $end_on) - DATE '1970-01-01') AS last
FROM stretches
WHERE length_km > 0 AND greatest(first_on, $start_on) < least(last_on, $end_on)
