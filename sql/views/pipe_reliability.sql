-- One row per pipe in service and horizon: P(t) and Q(t) with the pipe's forecast rate held constant.
-- pipe_id: Pipe, as in `pipes`.
-- horizon_years: The horizon t.
-- p_no_failure: P(t), the Poisson chance of no failure within the horizon.
-- q_failure: Q(t), the Poisson chance of at least one.
SELECT
    p.pipe_id,
    h.horizon_years,
    exp(-p.expected_failures_next_year * h.horizon_years) AS p_no_failure,
    1 - exp(-p.expected_failures_next_year * h.horizon_years) AS q_failure
FROM pipe_indicators AS p
CROSS JOIN (SELECT DISTINCT horizon_years FROM cohort_reliability) AS h
