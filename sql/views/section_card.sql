-- One row per pipe and linked failure: the section's make-up and its history. A pipe that never failed has one row.
-- pipe_id: Pipe, as in `pipes`.
-- street: Street name or id.
-- zone: Pressure zone or district.
-- material: Pipe material.
-- diameter_mm: Nominal diameter.
-- length_km: Length of the pipe.
-- depth_m: Depth of cover.
-- installed_on: Day the pipe was laid.
-- retired_on: First day out of service.
-- failures: All linked failures of this pipe.
-- failure_number: Place of this failure in the pipe's history, from 1; null when it has none.
-- failure_id: Failure, as in `failures`.
-- reported_at: When the failure was reported.
-- restored_at: When service was restored.
-- age_years: Age of the pipe on that day.
-- days_since_previous: Days since the pipe's previous failure.
-- category: Failure category: 1 accident, 2 damage, 3 fault.
-- damage: Kind of damage.
-- cause: Cause of the failure.
-- repair: Work done.
-- repair_hours: Duration of the repair.
-- cost: Actual cost of the repair.
SELECT
    p.pipe_id,
    p.street,
    p.zone,
    p.material,
    p.diameter_mm,
    p.length_km,
    p.depth_m,
    p.installed_on,
    p.retired_on,
    count(f.failure_id) OVER (PARTITION BY p.pipe_id) AS failures,
    CASE WHEN f.failure_id IS NOT NULL THEN row_number() OVER history END AS failure_number,
    f.failure_id,
    f.reported_at,
    f.restored_at,
    f.age_years,
    date_diff('day', lag(f.reported_at) OVER history, f.reported_at) AS days_since_previous,
    f.category,
    f.damage,
    f.cause,
    f.repair,
    f.repair_hours,
    f.cost
FROM pipes AS p
LEFT JOIN failures AS f ON f.pipe_id = p.pipe_id AND f.link_status = 'linked'
WINDOW history AS (PARTITION BY p.pipe_id ORDER BY f.reported_at, f.failure_id)
ORDER BY p.pipe_id, failure_number
