-- What did pipe repairs take in time and money each year? Means are over the repairs that record the figure.
SELECT
    year,
    is_whole_year,
    count(failure_id) AS all_failures,
    count(repair_hours) AS timed_repairs,
    avg(repair_hours) AS mean_repair_hours,
    count(cost) AS costed_repairs,
    avg(cost) AS mean_cost,
    sum(cost) AS recorded_cost
FROM dim_year LEFT JOIN fact_failure USING (year)
WHERE is_observed
GROUP BY year, is_whole_year
ORDER BY year
