-- Initial populations and births. The external row holds all immigrants.
-- With history = "totals", projected periods have no rows here.
CREATE VIEW v_row_sums AS
SELECT a.run_id, a.period, a.sex, a.cohort, s.label AS initial_state, r.code AS region, t.people,
       r.name AS region_name, a.period_kind, a.start_year, a.end_year, a.age_from,
       a.age_to, a.start_date, a.end_date
FROM (
    SELECT run_id, account_no, initial_state_id, origin_no, sum(people) AS people
    FROM cells
    GROUP BY run_id, account_no, initial_state_id, origin_no
) t
JOIN labelled_accounts a ON a.run_id = t.run_id AND a.account_no = t.account_no
JOIN initial_states s ON s.initial_state_id = t.initial_state_id
JOIN regions r ON r.study_id = a.study_id AND r.region_no = t.origin_no
WHERE a.status = 'complete'
