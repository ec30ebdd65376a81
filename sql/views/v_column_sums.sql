-- Final populations and deaths. The external columns hold all emigrants.
-- With history = "totals", projected periods have no rows here.
CREATE VIEW v_column_sums AS
SELECT a.run_id, a.period, a.sex, a.cohort, s.label AS final_state, r.code AS region, t.people,
       r.name AS region_name, a.period_kind, a.start_year, a.end_year, a.age_from,
       a.age_to, a.start_date, a.end_date
FROM (
    SELECT run_id, account_no, final_state_id, destination_no, sum(people) AS people
    FROM cells
    GROUP BY run_id, account_no, final_state_id, destination_no
) t
JOIN labelled_accounts a ON a.run_id = t.run_id AND a.account_no = t.account_no
JOIN final_states s ON s.final_state_id = t.final_state_id
JOIN regions r ON r.study_id = a.study_id AND r.region_no = t.destination_no
WHERE a.status = 'complete'
