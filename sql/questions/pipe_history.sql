-- What has happened to this pipe? One that never failed has one row, and an unknown id has none.
-- pipe: The pipe's id, as in `pipes`.
SELECT
    pipe_id, street, material, diameter_mm, length_km, installed_on,
    failure_id, reported_at, days_since_previous, damage, cause, repair_hours, cost
FROM section_card
WHERE pipe_id = $pipe
ORDER BY failure_number
