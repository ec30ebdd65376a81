-- The final accounts: one row for each cell that is not zero.
-- With history = "totals", projected periods have no rows here.
CREATE VIEW v_cells AS
SELECT run_id, period, sex, cohort, initial_state, origin, final_state, destination, final_age, people, method, is_estimated,
       mother_age, origin_name, destination_name, period_kind, start_year, end_year, age_from, age_to, start_date, end_date
FROM labelled_cells
