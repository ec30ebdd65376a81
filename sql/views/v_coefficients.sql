-- The coefficients of the age-group model, as used.
CREATE VIEW v_coefficients AS
SELECT k.run_id, p.label AS period, k.name AS coefficient, c.label AS cohort, f.label AS final_age, g.label AS age, k.value,
       p.kind AS period_kind, p.start_year, p.end_year,
       CASE WHEN c.label = 'born' THEN p.start_year - p.end_year ELSE c.age_from END AS age_from,
       CASE WHEN c.label = 'born' THEN -1 ELSE c.age_to END AS age_to,
       make_date(NULLIF(p.start_year, 0), 1, 1) AS start_date, make_date(NULLIF(p.end_year, 0), 1, 1) AS end_date
FROM coefficients k
JOIN runs u ON u.run_id = k.run_id AND u.status = 'complete'
JOIN periods p ON p.run_id = k.run_id AND p.start_year = k.start_year
JOIN cohorts c ON c.run_id = k.run_id AND c.age_id = k.cohort_id
LEFT JOIN cohorts f ON f.run_id = k.run_id AND f.age_id = k.final_age_id
LEFT JOIN cohorts g ON g.run_id = k.run_id AND g.age_id = k.age_id
