-- Births and deaths by age at the event. Each cohort's are divided between the two age groups that it crosses: as its own
-- table had them, or else as the latest table by age at the event had, or else by a standard.
CREATE VIEW events_at_ages AS
SELECT run_id, start_year, sex_id, region_no, component_id, lower, upper, sum(events) AS events
FROM (
    SELECT e.run_id, e.start_year, e.sex_id, e.region_no, e.component_id,
           CASE WHEN NOT p.is_later THEN e.lower ELSE least(e.lower + e.years, e.oldest) END AS lower,
           CASE WHEN NOT p.is_later THEN CASE WHEN e.lower < e.oldest THEN least(e.upper, e.oldest) ELSE e.upper END
                WHEN e.lower + e.years >= e.oldest THEN {OPEN_AGE} ELSE e.upper + e.years END AS upper,
           e.events * CASE WHEN e.is_whole OR e.lower < 0 THEN 1 WHEN p.is_later THEN coalesce(own.share, latest.share, e.standard)
                           ELSE 1 - coalesce(own.share, latest.share, e.standard) END AS events
    FROM (
        SELECT e.*, c.component_id, e.is_by_age OR e.cohort_id = {ALL_AGES} AS is_whole,
               CASE WHEN c.component_id = {Component.DEATHS} THEN e.deaths ELSE e.births END AS events,
               CASE WHEN c.component_id = {Component.DEATHS} THEN e.sex_id ELSE {Sex.ALL} END AS told_sex_id,
               CASE WHEN c.component_id = {Component.DEATHS} THEN CASE WHEN e.upper = {OPEN_AGE} THEN 0.8 ELSE 0.5 END
                    WHEN e.years > 1 AND e.lower + e.years <= 15 THEN 1
                    WHEN e.years > 1 AND e.lower + e.years >= 50 THEN 0
                    -- The standard schedule of births, at the mean ages of the cohort's two Lexis triangles.
                    ELSE 1 / (1 + exp(least(CAST(e.years * (e.lower + e.years - 30) AS DOUBLE PRECISION) / 45.375, 30))) END AS standard
        FROM cohort_events e
        JOIN (VALUES ({Component.DEATHS}), ({Component.BIRTHS})) c (component_id)
            ON c.component_id = {Component.DEATHS} OR e.is_fertile
    ) e
    JOIN (VALUES (FALSE), (TRUE)) p (is_later) ON CASE WHEN p.is_later THEN NOT e.is_whole ELSE e.lower >= 0 END
    LEFT JOIN later_shares own ON own.run_id = e.run_id AND own.start_year = e.start_year AND own.component_id = e.component_id
        AND own.cohort_id = e.cohort_id AND own.sex_id = e.told_sex_id AND own.region_no = e.region_no
    LEFT JOIN later_shares latest ON latest.run_id = e.run_id AND latest.is_latest AND latest.component_id = e.component_id
        AND latest.cohort_id = e.cohort_id AND latest.sex_id = e.told_sex_id AND latest.region_no = e.region_no
) parts
GROUP BY run_id, start_year, sex_id, region_no, component_id, lower, upper
