-- Each change to a projection, with its factor in each period that it acts in.
-- A change with a target also has the value that its indicator was to take in the period, and the one that it took.
CREATE VIEW v_assumptions AS
SELECT c.run_id, p.label AS period, c.change_no AS assumption_no, c.description AS assumption, k.label AS component,
       c.is_of_scenario, f.factor, t.indicator, t.base_value, s.wanted, s.reached,
       p.kind AS period_kind, p.start_year, p.end_year,
       make_date(NULLIF(p.start_year, 0), 1, 1) AS start_date, make_date(NULLIF(p.end_year, 0), 1, 1) AS end_date
FROM changes c
JOIN runs u ON u.run_id = c.run_id AND u.status = 'complete'
JOIN components k ON k.component_id = c.component_id
JOIN change_factors f ON f.run_id = c.run_id AND f.change_no = c.change_no
JOIN periods p ON p.run_id = f.run_id AND p.start_year = f.start_year
LEFT JOIN change_targets t ON t.run_id = c.run_id AND t.change_no = c.change_no
LEFT JOIN target_steps s ON s.run_id = f.run_id AND s.change_no = f.change_no AND s.start_year = f.start_year
