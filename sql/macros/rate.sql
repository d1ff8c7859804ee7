-- Aggregate: the sum of the counts over the sum of the exposures; null with no exposure.
CREATE MACRO rate(n, exposure) AS CASE WHEN sum(exposure) > 0 THEN sum(n)::DOUBLE / sum(exposure) END
