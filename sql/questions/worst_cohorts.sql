-- Which materials and sizes fail most? Ordered by the lower limit, so that a short cohort does not lead by chance.
SELECT material, diameter_mm, failures, exposure_km_years, rate_per_km_year, rate_low, rate_high, failures_left_out
FROM intensity_by_material_diameter
ORDER BY rate_low DESC NULLS LAST, material, diameter_mm
