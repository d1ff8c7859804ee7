-- Fact: one row per accepted pipe failure. Failures of equipment are not here.
-- failure_id: Failure, as in `failures`.
-- cohort_key: Key of `dim_cohort`; by the log's own material and diameter when the pipe is not known.
-- year: Key of `dim_year`.
-- pipe_id: Key of `dim_pipe`.
-- reported_on: Day of the report.
-- category: Failure category: 1 accident, 2 damage, 3 fault.
-- mode: Kind of failure: `structural`, `blockage`, `other` or `unknown`.
-- cause: Cause of the failure; `unknown` when not recorded.
-- link_status: `linked`, or why not.
-- failures: 1 if it counts in rates, else 0. The only count to divide by exposure.
-- failures_left_out: 1 if rates leave it out, else 0.
-- all_failures: Always 1.
-- timed_repairs: 1 if it has a repair time, else 0. The mean is SUM(repair_hours) / SUM(timed_repairs).
-- repair_hours: Duration of the repair; null when not recorded.
-- costed_repairs: 1 if it has a cost, else 0. The mean is SUM(cost) / SUM(costed_repairs).
-- cost: Actual cost of the repair; null when not recorded.
SELECT
    failure_id,
    material || '/' || coalesce(diameter_mm::VARCHAR, 'unknown') AS cohort_key,
    year(reported_at)::INTEGER AS year,
    CASE WHEN link_status = 'linked' THEN pipe_id ELSE '(not linked)' END AS pipe_id,
    reported_at::DATE AS reported_on,
    category,
    mode,
    coalesce(cause, 'unknown') AS cause,
    link_status,
    in_rates::INTEGER AS failures,
    (NOT in_rates)::INTEGER AS failures_left_out,
    1 AS all_failures,
    (repair_hours IS NOT NULL)::INTEGER AS timed_repairs,
    repair_hours,
    (cost IS NOT NULL)::INTEGER AS costed_repairs,
    cost
FROM failures
WHERE link_status <> 'equipment'
