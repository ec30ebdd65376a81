-- The periods that keep their sums by region, sex and cohort, and no cells: the projected ones under history = "totals".
CREATE VIEW summed_periods AS
SELECT p.run_id, p.start_year, p.label AS period
FROM periods p
JOIN runs u ON u.run_id = p.run_id
WHERE u.history = 'totals' AND p.kind = 'projected'
