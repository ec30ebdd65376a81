-- The total fertility rate of each area: children per woman.
-- A study without sexes has only a rate per person, which is no such figure.
CREATE VIEW area_fertility AS
SELECT run_id, start_year, level, area, CASE WHEN sum(births) > 0 THEN sum(width * births / NULLIF(exposure, 0)) END AS total_fertility_rate
FROM (
    SELECT e.run_id, e.start_year, g.level, g.area, e.lower,
           CASE WHEN e.is_by_age AND e.upper < {OPEN_AGE} THEN e.upper - e.lower ELSE e.years END AS width, sum(e.births) AS births,
           sum(greatest(e.birth_exposure, 0)) FILTER (WHERE e.sex_id = {Sex.FEMALE}) AS exposure
    FROM cohort_events e JOIN areas g ON g.run_id = e.run_id AND g.region_no = e.region_no
    WHERE e.cohort_id > {NO_AGE} AND e.has_every_age
    GROUP BY 1, 2, 3, 4, 5, 6
) by_cohort
GROUP BY 1, 2, 3, 4
