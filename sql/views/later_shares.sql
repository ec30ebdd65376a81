-- A cohort crosses two age groups in a period. This is the share of its deaths, or of the births to it, that fall in the
-- older one, in the periods whose table is by age at the event. Such a table is told by its feeding cohorts from both
-- groups. The sex of births is that of the child, and so plays no part.
CREATE VIEW later_shares AS
SELECT run_id, start_year, component_id, cohort_id, sex_id, region_no, share,
       start_year = max(start_year) OVER (PARTITION BY run_id, component_id) AS is_latest
FROM (
    SELECT run_id, start_year, component_id, cohort_id, sex_id, region_no,
           coalesce(sum(events) FILTER (WHERE is_later), 0) / NULLIF(sum(events), 0) AS share,
           bool_and(is_later OR is_earlier) AS is_told, sum(events) > 0 AS has_events,
           bool_or(bool_or(is_later AND is_closed)) OVER whole AND bool_or(bool_or(is_earlier AND is_closed)) OVER whole AS by_event
    FROM (
        SELECT k.run_id, a.start_year, k.component_id, c.age_id AS cohort_id, k.origin_no AS region_no, k.share * k.value AS events,
               CASE WHEN k.component_id = {Component.DEATHS} THEN a.sex_id ELSE {Sex.ALL} END AS sex_id,
               k.age_id >= (c.age_from + a.end_year - a.start_year) * {AGE_ID_BASE} AS is_later,
               k.age_id > {NO_AGE} AND k.age_id % {AGE_ID_BASE} <= c.age_from + a.end_year - a.start_year AS is_earlier,
               c.age_to IS NOT NULL AS is_closed
        FROM known_inputs k
        JOIN labelled_accounts a ON a.run_id = k.run_id AND a.account_no = k.account_no
        JOIN cohorts c ON c.run_id = k.run_id AND c.age_from >= 0
            AND c.age_id = CASE WHEN k.component_id = {Component.DEATHS} THEN a.cohort_id ELSE k.mother_age_id END
        WHERE k.component_id IN ({Component.DEATHS}, {Component.BIRTHS}) AND a.model = 'cohort'
    ) inputs_by_cohort
    GROUP BY run_id, start_year, component_id, cohort_id, sex_id, region_no
    WINDOW whole AS (PARTITION BY run_id, start_year, component_id)
) cohort_shares
WHERE by_event AND is_told AND has_events
