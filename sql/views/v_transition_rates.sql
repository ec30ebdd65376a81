-- Each cell as a share of its row. Immigrants have no row total, and take that of their destination.
-- With history = "totals", projected periods have no rows here.
CREATE VIEW v_transition_rates AS
SELECT c.run_id, period, sex, cohort, initial_state, origin, final_state, destination, final_age, c.people, method, is_estimated,
       c.people / NULLIF(t.people, 0) AS rate, t.people AS row_total,
       mother_age, origin_name, destination_name, period_kind, start_year, end_year, age_from, age_to, start_date, end_date
FROM labelled_cells c
LEFT JOIN (
    SELECT run_id, account_no, initial_state_id, origin_no, sum(people) AS people
    FROM cells
    GROUP BY run_id, account_no, initial_state_id, origin_no
) t ON t.run_id = c.run_id AND t.account_no = c.account_no AND t.initial_state_id = c.initial_state_id
    AND t.origin_no = CASE WHEN c.origin_no <= {EXTERNAL} THEN c.destination_no ELSE c.origin_no END
