-- Was there a bad decade for any material? Older vintages are also seen at greater ages.
SELECT
    material,
    year(installed_on) // 10 * 10 AS decade_laid,
    sum(failures) AS failures,
    sum(exposure_km_years) AS exposure_km_years,
    rate(failures, exposure_km_years) AS rate_per_km_year,
    rate_low(failures, exposure_km_years) AS rate_low,
    rate_high(failures, exposure_km_years) AS rate_high
FROM pipe_exposure
WHERE exposure_km_years > 0
GROUP BY material, decade_laid
ORDER BY material, decade_laid
