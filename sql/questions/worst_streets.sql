-- Which streets' present pipes have failed most? Ordered by the lower limit, so that one failure on a stub does not lead.
SELECT
    street,
    zone,
    sum(length_km) AS length_km,
    sum(failures) AS failures,
    sum(exposure_km_years) AS exposure_km_years,
    rate(failures, exposure_km_years) AS rate_per_km_year,
    rate_low(failures, exposure_km_years) AS rate_low,
    rate_high(failures, exposure_km_years) AS rate_high
FROM pipe_exposure
WHERE in_service AND street IS NOT NULL
GROUP BY street, zone
HAVING sum(failures) > 0
ORDER BY rate_low DESC, street, zone
