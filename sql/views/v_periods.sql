-- One row for each period of each run. Join on run_id and period.
CREATE VIEW v_periods AS
SELECT p.run_id, p.label AS period, p.kind AS period_kind, p.start_year, p.end_year, p.end_year - p.start_year AS years,
       make_date(NULLIF(p.start_year, 0), 1, 1) AS start_date, make_date(NULLIF(p.end_year, 0), 1, 1) AS end_date
FROM periods p
JOIN runs u ON u.run_id = p.run_id
WHERE u.status = 'complete'
