-- The yearly death rate of each area between exact ages, for each sex and for both together, as a life table needs it.
-- From cohorts, an interval has the mean rate of the two that cross it, and the open interval has the open cohort's.
-- The cohorts from 90 on are pooled, as few people reach each of them.
-- Where nobody is at risk, or nobody dies in the open interval, the rate is that of all regions together.
CREATE VIEW area_death_rates AS
SELECT run_id, start_year, level, area, sex_id, lower, upper, deaths,
       CASE WHEN upper < {OPEN_AGE} THEN coalesce(rate, max(rate) FILTER (WHERE level = 'all') OVER alike, 0)
            ELSE coalesce(NULLIF(rate, 0), NULLIF(max(rate) FILTER (WHERE level = 'all') OVER alike, 0)) END AS rate
FROM (
    SELECT c.run_id, c.start_year, c.level, c.area, c.sex_id,
           CASE WHEN p.is_later THEN c.lower + c.years ELSE c.lower END AS lower,
           CASE WHEN c.is_by_age THEN c.upper WHEN NOT p.is_later THEN c.lower + c.years
                WHEN c.upper = {OPEN_AGE} THEN c.upper ELSE c.upper + c.years END AS upper,
           avg(greatest(c.deaths, 0) / CASE WHEN c.exposure > 1e-6 THEN c.exposure END) AS rate,
           sum(greatest(c.deaths, 0) / CASE WHEN c.is_by_age OR c.lower < 0 THEN 1 ELSE 2 END) AS deaths
    FROM (
        SELECT e.run_id, e.start_year, g.level, g.area, CASE WHEN s.together THEN {Sex.ALL} ELSE e.sex_id END AS sex_id,
               least(e.lower, e.pooled_from) AS lower, CASE WHEN e.lower < e.pooled_from THEN e.upper ELSE {OPEN_AGE} END AS upper,
               e.years, e.is_by_age, sum(e.rated_deaths) AS deaths, sum(greatest(e.death_exposure, 0)) AS exposure
        FROM (
            SELECT e.*, CASE WHEN is_by_age THEN {OPEN_AGE} ELSE 90 + (years - 90 % years) % years END AS pooled_from FROM cohort_events e
        ) e
        JOIN life_table_areas g ON g.run_id = e.run_id AND g.region_no = e.region_no
        JOIN (VALUES (FALSE), (TRUE)) s (together) ON NOT s.together OR e.sex_id <> {Sex.ALL}
        WHERE e.has_every_age
        GROUP BY 1, 2, 3, 4, 5, 6, 7, 8, 9
    ) c
    JOIN (VALUES (FALSE), (TRUE)) p (is_later) ON CASE WHEN p.is_later THEN NOT c.is_by_age ELSE c.lower >= 0 END
    GROUP BY 1, 2, 3, 4, 5, 6, 7
    UNION ALL
    -- A run of life tables alone has its regions' rates, and no exposures to pool them by.
    -- Its deaths are known only where they were given as counts.
    SELECT q.run_id, a.start_year, 'region', r.code, a.sex_id,
           CAST((q.age_id - q.age_id % {AGE_ID_BASE}) / {AGE_ID_BASE} AS INTEGER), q.age_id % {AGE_ID_BASE}, q.rate,
           CASE WHEN n.run_id IS NOT NULL THEN coalesce(sum(i.value), 0) END
    FROM life_chances q
    JOIN labelled_accounts a ON a.run_id = q.run_id AND a.account_no = q.account_no
    JOIN regions r ON r.study_id = a.study_id AND r.region_no = q.origin_no
    LEFT JOIN (SELECT DISTINCT run_id, start_year FROM life_table_deaths) n ON n.run_id = q.run_id AND n.start_year = a.start_year
    LEFT JOIN life_table_deaths i ON i.run_id = q.run_id AND i.start_year = a.start_year AND i.sex_id = a.sex_id
        AND i.origin_no = q.origin_no AND i.age_id >= q.age_id - q.age_id % {AGE_ID_BASE}
        AND i.age_id < q.age_id % {AGE_ID_BASE} * {AGE_ID_BASE}
    WHERE a.model = 'life_table' AND a.status = 'complete' AND q.origin_no = q.destination_no AND q.from_rates
    GROUP BY q.run_id, a.start_year, r.code, a.sex_id, q.age_id, q.rate, n.run_id
) intervals
WINDOW alike AS (PARTITION BY run_id, start_year, sex_id, lower)
