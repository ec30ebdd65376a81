-- Deaths by age at death, and births by the mother's age, beside the person-years lived at those ages.
-- Sum both and divide for a yearly rate. Births stand on the rows of the parent's sex.
CREATE VIEW v_events_by_age AS
SELECT t.run_id, p.label AS period, r.code AS region, x.label AS sex, c.label AS component, {age_label} AS age,
       CASE WHEN lower > 0 OR upper < {OPEN_AGE} THEN lower END AS age_from, t.events, t.person_years,
       NULLIF(upper, {OPEN_AGE}) - 1 AS age_to, r.name AS region_name, p.kind AS period_kind, p.start_year, p.end_year,
       make_date(NULLIF(p.start_year, 0), 1, 1) AS start_date, make_date(NULLIF(p.end_year, 0), 1, 1) AS end_date
FROM (
    SELECT e.*, coalesce(s.person_years, 0) AS person_years
    FROM events_at_ages e
    LEFT JOIN (
        SELECT run_id, start_year, sex_id, region_no, lower, sum(people * (end_year - start_year)) / 2 AS person_years
        FROM (SELECT * FROM opening_ages UNION ALL SELECT * FROM closing_ages) stocks
        GROUP BY run_id, start_year, sex_id, region_no, lower
    ) s ON s.run_id = e.run_id AND s.start_year = e.start_year AND s.sex_id = e.sex_id AND s.region_no = e.region_no
        AND s.lower = e.lower
    UNION ALL
    -- Births that no cohort of mothers was found for have no age, and no exposure.
    SELECT a.run_id, a.start_year, CASE WHEN a.sex_id = {Sex.ALL} THEN {Sex.ALL} ELSE {Sex.FEMALE} END, b.region_no,
           {Component.BIRTHS}, 0, {OPEN_AGE}, sum(b.births), 0
    FROM parent_births b JOIN labelled_accounts a ON a.run_id = b.run_id AND a.account_no = b.account_no
    WHERE a.cohort = 'born' AND a.status = 'complete'
    GROUP BY 1, 2, 3, 4
) t
JOIN runs u ON u.run_id = t.run_id
JOIN periods p ON p.run_id = t.run_id AND p.start_year = t.start_year
JOIN regions r ON r.study_id = u.study_id AND r.region_no = t.region_no
JOIN sexes x ON x.sex_id = t.sex_id
JOIN components c ON c.component_id = t.component_id
