-- The shares that each account takes of the inputs, by table, period and age. Births belong to the child's account.
CREATE VIEW account_shares AS
SELECT h.*, a.account_no, a.sex_id, u.study_id, s.table_name, c.header
FROM age_shares h
JOIN runs u ON u.run_id = h.run_id
JOIN sources s ON s.study_id = u.study_id AND s.source_no = h.source_no
LEFT JOIN source_columns c ON c.study_id = u.study_id AND c.source_no = h.source_no AND c.start_year = h.source_start_year
JOIN accounts a ON a.run_id = h.run_id AND a.start_year = h.start_year
    AND a.cohort_id = CASE WHEN h.component_id = {Component.BIRTHS} AND u.model <> 'aggregate' THEN {BORN_COHORT}
                           ELSE h.cohort_id END
