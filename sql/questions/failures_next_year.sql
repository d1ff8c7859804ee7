-- How many failures should we expect on today's pipes in the year after the window? With 95% prediction limits.
SELECT coalesce(material, 'all') AS material, pipes, length_km, expected_failures, failures_low, failures_high
FROM forecast_totals
WHERE horizon_years = 1 AND scope <> 'material_diameter'
ORDER BY scope = 'network' DESC, expected_failures DESC, material
