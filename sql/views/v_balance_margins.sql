-- Each row and column of a balanced account: its sum before, its target, what reconciling moved, and its factor.
CREATE VIEW v_balance_margins AS
SELECT a.run_id, a.period, a.sex, a.cohort, s.label AS side, r.code AS region, g.label AS final_age,
       m.estimate, o.label AS source, m.wanted, m.target - m.wanted AS moved, m.target, m.factor,
       t.max_change AS margin_error, r.name AS region_name, a.period_kind, a.start_year, a.end_year, a.age_from,
       a.age_to, a.start_date, a.end_date
FROM balance_margins m
JOIN labelled_accounts a ON a.run_id = m.run_id AND a.account_no = m.account_no
JOIN iterations t ON t.run_id = m.run_id AND t.account_no = m.account_no AND t.stage = 'balance'
JOIN sides s ON s.side_id = m.side_id
JOIN target_sources o ON o.source_id = m.source_id
JOIN regions r ON r.study_id = a.study_id AND r.region_no = m.region_no
LEFT JOIN cohorts g ON g.run_id = m.run_id AND g.age_id = m.age_id AND m.side_id > {Side.BIRTHS}
WHERE a.status = 'complete'
