-- The accounts of complete runs with their ages as exact bounds: lower is included, and upper is not.
-- Those born in the period start at minus its length. An open group's upper bound is OPEN_AGE, and all ages are 0 to that.
-- `oldest` is where the study's own open group starts. That is one period above the open cohort, where the stocks tell
-- the two oldest groups apart and the flows do not.
CREATE VIEW aged_accounts AS
SELECT a.*, a.end_year - a.start_year AS years,
       coalesce(a.age_from, 0) AS lower, coalesce(a.age_to + 1, {OPEN_AGE}) AS upper,
       CASE WHEN o.age IS NULL THEN {OPEN_AGE}
            WHEN a.model <> 'age_group' AND s.age_id >= (o.age + a.end_year - a.start_year) * {AGE_ID_BASE}
            THEN o.age + a.end_year - a.start_year ELSE o.age END AS oldest,
       o.age IS NOT NULL AND o.youngest = 0 AS has_every_age
FROM labelled_accounts a
JOIN (
    SELECT run_id, start_year, max(age_from) FILTER (WHERE age_to IS NULL) AS age,
           min(age_from) FILTER (WHERE age_from >= 0) AS youngest
    FROM labelled_accounts GROUP BY run_id, start_year
) o ON o.run_id = a.run_id AND o.start_year = a.start_year
LEFT JOIN (
    SELECT run_id, min(source_age_id) AS age_id FROM age_shares
    WHERE component_id IN ({Component.INITIAL_POPULATION}, {Component.FINAL_POPULATION}, {Component.MID_POPULATION})
      AND source_age_id % {AGE_ID_BASE} = {OPEN_AGE}
    GROUP BY run_id
) s ON s.run_id = a.run_id
WHERE a.status = 'complete'
