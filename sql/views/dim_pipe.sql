-- Dimension: one row per pipe, and one for the failures that are linked to none.
-- pipe_id: Key: the pipe as in `pipes`, or `(not linked)`; never null.
-- street: Street name or id.
-- zone: Pressure zone or district.
-- installed_on: Day the pipe was laid.
-- retired_on: First day out of service.
-- in_service: In service on the day of the run, or before `--as-of`.
-- longitude: WGS 84 longitude of the pipe's midpoint.
-- latitude: WGS 84 latitude of the pipe's midpoint.
SELECT pipe_id, street, zone, installed_on, retired_on, in_service, longitude, latitude FROM pipes
UNION ALL
SELECT '(not linked)', NULL, NULL, NULL, NULL, false, NULL, NULL
