-- The rows of the life tables, with their labels, for one person who starts in each origin at each exact age.
-- An age id is AGE_ID_BASE times the lower age plus the upper, so dividing by it gives both.
CREATE VIEW life_table_rows AS
SELECT a.run_id, a.period, a.sex, t.origin_age, o.code AS origin,
       CAST(floor(t.age_id / {AGE_ID_BASE}) AS INTEGER) AS age,
       NULLIF(t.age_id % {AGE_ID_BASE}, {OPEN_AGE}) AS next_age, r.code AS region,
       t.radix, t.survivors, t.deaths, t.years_lived, t.years_after_death, t.years_remaining,
       coalesce(t.years_remaining / NULLIF(sum(t.survivors) OVER (
           PARTITION BY t.run_id, t.account_no, t.origin_age, t.origin_no, t.age_id), 0), 0) AS life_expectancy,
       o.name AS origin_name, r.name AS region_name, a.period_kind, a.start_year, a.end_year,
       -- Cohorts that start after birth give a table from one period later.
       a.age_from + CASE WHEN a.age_from > 0 AND a.model IN ('cohort', 'given') THEN a.end_year - a.start_year ELSE 0 END AS first_age
FROM life_tables t
JOIN labelled_accounts a ON a.run_id = t.run_id AND a.account_no = t.account_no
JOIN regions o ON o.study_id = a.study_id AND o.region_no = t.origin_no
JOIN regions r ON r.study_id = a.study_id AND r.region_no = t.region_no
WHERE a.status = 'complete'
