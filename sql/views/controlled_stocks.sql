-- The final stocks that make up each control total, as they were estimated and as they were scaled.
CREATE VIEW controlled_stocks AS
SELECT t.run_id, t.start_year, t.total_no, a.account_no, g.region_no, m.age_id, m.estimate, m.target
FROM control_totals t
JOIN runs u ON u.run_id = t.run_id
JOIN control_groups g ON g.study_id = u.study_id AND g.group_no = t.group_no
JOIN accounts a ON a.run_id = t.run_id AND a.start_year = t.start_year AND t.sex_id IN (a.sex_id, {Sex.ALL})
    -- The age-group model files a final stock under the account of its own ages, and none under those born.
    AND CASE WHEN a.cohort_id = {ALL_AGES} THEN 0 WHEN u.model = 'age_group' THEN a.cohort_id ELSE a.final_age_id END
        BETWEEN t.age_lower * {AGE_ID_BASE} AND t.age_upper * {AGE_ID_BASE} - 1
LEFT JOIN balance_margins m ON m.run_id = a.run_id AND m.account_no = a.account_no AND m.region_no = g.region_no
    AND m.source_id = {TargetSource.CONTROL_TOTAL}
