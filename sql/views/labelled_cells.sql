-- The final cells of complete runs, with their labels. v_cells and v_transition_rates choose their columns from it.
-- It also keeps the numeric keys of each cell's row, by which v_transition_rates finds the row's total.
CREATE VIEW labelled_cells AS
SELECT a.run_id, a.period, a.sex, a.cohort,
       i.label AS initial_state, o.code AS origin, f.label AS final_state, d.code AS destination,
       g.label AS final_age, c.people, m.label AS method, m.is_estimated,
       mother.label AS mother_age, o.name AS origin_name, d.name AS destination_name, a.period_kind, a.start_year, a.end_year, a.age_from,
       a.age_to, a.start_date, a.end_date, c.account_no, c.initial_state_id, c.origin_no, c.destination_no
FROM cells c
{join_cell_labels}
{join_cell_method_and_ages}
WHERE a.status = 'complete'
