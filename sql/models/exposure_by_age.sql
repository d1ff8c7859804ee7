-- A pipe joins its cohort at one age and leaves it at another. A year of age holds the length that
-- joined in earlier years for all of it, and the length that joins or leaves in it for the rest of it.
-- The work therefore grows with the pipes, not with pipes times years.
WITH changes AS (
    SELECT material, diameter_mm, age // 1461 AS age_years,
        sum(length) AS length, sum(length * (1461 - age % 1461)) AS part_year
    FROM (
        SELECT material, diameter_mm, first - laid AS age, length FROM service WHERE laid IS NOT NULL
        UNION ALL
        SELECT material, diameter_mm, last - laid, -length FROM service WHERE laid IS NOT NULL
    )
    GROUP BY ALL
),
every_age AS (
    SELECT material, diameter_mm, age_years, sum(length) AS length, sum(part_year) AS part_year
    FROM (
        FROM changes
        UNION ALL
        SELECT material, diameter_mm, unnest(range(min(age_years), max(age_years))), 0, 0
        FROM changes
        GROUP BY material, diameter_mm
    )
    GROUP BY ALL
),
cells AS (
    SELECT material, diameter_mm, age_years, 0 AS failures,
        part_year + 1461 * (sum(length) OVER younger - length) AS exposure
    FROM every_age
    WINDOW younger AS (PARTITION BY material, diameter_mm ORDER BY age_years)
    UNION ALL
    SELECT material, diameter_mm, NULL, 0, sum(length * (last - first)::HUGEINT)
    FROM service
    WHERE laid IS NULL
    GROUP BY material, diameter_mm
    UNION ALL
    SELECT material, diameter_mm, age_years, failures, 0 FROM counted
)
SELECT material, diameter_mm, age_years, sum(failures)::BIGINT AS failures,
    sum(exposure)::DOUBLE / 1461e9 AS exposure_km_years
FROM cells
GROUP BY ALL
HAVING sum(exposure) > 0 OR sum(failures) > 0
ORDER BY ALL
