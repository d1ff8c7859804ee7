-- Accepted pipe failures, counted by what the rate tables group them by.
SELECT year(reported_at) AS year, material, diameter_mm, category, mode, link_status, in_rates,
    count(*) AS failures
FROM failures
WHERE link_status <> 'equipment'
GROUP BY ALL
ORDER BY ALL
