-- Failures and exposure of some additive cells, summed over any keys.
-- Summing in a fixed order gives the same last digit on every run.
SELECT $keys sum(failures)::BIGINT AS failures,
    sum(exposure_km_years ORDER BY exposure_km_years) AS exposure_km_years,
    coalesce(sum(failures_left_out), 0)::BIGINT AS failures_left_out
FROM $cells
GROUP BY ALL
ORDER BY ALL
