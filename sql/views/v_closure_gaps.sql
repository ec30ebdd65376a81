-- How far each region's final population, of all ages and sexes, is from the one that was published.
-- A period has rows only where the study has a whole stock for its end.
CREATE VIEW v_closure_gaps AS
SELECT t.run_id, t.period, r.code AS region, t.final_population, coalesce(t.published, s.people) AS published_final_population,
       t.final_population - coalesce(t.published, s.people) AS gap,
       t.final_population / NULLIF(coalesce(t.published, s.people), 0) - 1 AS gap_share,
       r.name AS region_name, t.period_kind, t.start_year, t.end_year, t.start_date, t.end_date
FROM (
    SELECT a.run_id, a.study_id, a.period, a.period_kind, a.start_year, a.end_year, a.start_date, a.end_date, t.region_no,
           sum(t.final_population) AS final_population, bool_and(a.has_every_age) AS has_every_age,
           count(DISTINCT a.sex_id) AS sexes,
           CASE WHEN count(t.published_final_population) = count(*) THEN sum(t.published_final_population) END AS published
    FROM region_totals t JOIN aged_accounts a ON a.run_id = t.run_id AND a.account_no = t.account_no
    GROUP BY 1, 2, 3, 4, 5, 6, 7, 8, 9
) t
JOIN regions r ON r.study_id = t.study_id AND r.region_no = t.region_no
-- The oldest cohorts may have no published stock each, and their sum still one.
LEFT JOIN (
    SELECT study_id, year, region_no, sum(people) AS people,
           sum(age_id % {AGE_ID_BASE} - (age_id - age_id % {AGE_ID_BASE}) / {AGE_ID_BASE}) AS ages
    FROM (
        SELECT i.study_id, i.start_year AS year, i.origin_no AS region_no, i.sex_id, i.age_id, sum(i.value) AS people
        FROM inputs i JOIN sources s ON s.study_id = i.study_id AND s.source_no = i.source_no
        WHERE s.table_name = 'population'
        GROUP BY 1, 2, 3, 4, 5
    ) stocks
    GROUP BY 1, 2, 3
) s ON s.study_id = t.study_id AND s.year = t.end_year AND s.region_no = t.region_no AND t.has_every_age
    AND s.ages = t.sexes * {OPEN_AGE}
WHERE coalesce(t.published, s.people) IS NOT NULL
