-- Each control total beside what the projection gave for it, with the factor that scaled its stocks.
CREATE VIEW v_control_totals AS
SELECT t.run_id, p.label AS period, g.name AS group_name, x.label AS sex, {age_label} AS age,
       s.estimate, t.people, t.people / NULLIF(s.estimate, 0) AS factor, t.people - s.estimate AS other_change,
       CASE WHEN lower > 0 OR upper < {OPEN_AGE} THEN lower END AS age_from, NULLIF(upper, {OPEN_AGE}) - 1 AS age_to,
       p.kind AS period_kind, p.start_year, p.end_year,
       make_date(NULLIF(p.start_year, 0), 1, 1) AS start_date, make_date(NULLIF(p.end_year, 0), 1, 1) AS end_date
FROM (SELECT t.*, age_lower AS lower, age_upper AS upper FROM control_totals t) t
JOIN runs u ON u.run_id = t.run_id AND u.status = 'complete'
JOIN periods p ON p.run_id = t.run_id AND p.start_year = t.start_year
JOIN (SELECT DISTINCT study_id, group_no, name FROM control_groups) g ON g.study_id = u.study_id AND g.group_no = t.group_no
JOIN sexes x ON x.sex_id = t.sex_id
JOIN (
    SELECT run_id, start_year, total_no, sum(estimate) AS estimate FROM controlled_stocks GROUP BY 1, 2, 3
) s ON s.run_id = t.run_id AND s.start_year = t.start_year AND s.total_no = t.total_no
