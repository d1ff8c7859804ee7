-- The failures that count in rates. Ages are compared in quarter days, as exposure is.
SELECT material, diameter_mm, year, age // 1461 AS age_years,
    coalesce(1 + (age >= $run_in)::INTEGER + (age >= $wear_out)::INTEGER, 4) AS period, count(*) AS failures
FROM (
    SELECT material, diameter_mm, year(reported_at) AS year, CAST(age_years * 1461 AS INTEGER) AS age
    FROM failures
    WHERE in_rates
)
GROUP BY ALL
