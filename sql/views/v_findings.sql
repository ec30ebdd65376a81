-- What a run found wrong with its inputs, or changed, in runs of any status.
CREATE VIEW v_findings AS
SELECT f.run_id, p.label AS period, a.sex, a.cohort, r.code AS region, f.kind, f.message,
       r.name AS region_name, p.kind AS period_kind, p.start_year, p.end_year, a.age_from,
       a.age_to,
       make_date(NULLIF(p.start_year, 0), 1, 1) AS start_date, make_date(NULLIF(p.end_year, 0), 1, 1) AS end_date
FROM findings f
JOIN runs u ON u.run_id = f.run_id
JOIN periods p ON p.run_id = f.run_id AND p.start_year = f.start_year
LEFT JOIN labelled_accounts a ON a.run_id = f.run_id AND a.account_no = f.account_no
LEFT JOIN regions r ON r.study_id = u.study_id AND r.region_no = f.region_no
WHERE u.status <> 'deleted'
