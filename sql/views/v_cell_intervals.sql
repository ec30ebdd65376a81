-- The cells of history with their standard errors and 80% intervals, from uncertainty.draws. These do not add up.
CREATE VIEW v_cell_intervals AS
SELECT a.run_id, a.period, a.sex, a.cohort,
       i.label AS initial_state, o.code AS origin, f.label AS final_state, d.code AS destination,
       g.label AS final_age, c.people, c.standard_error, c.low_80, c.high_80, m.label AS method, m.is_estimated,
       mother.label AS mother_age, o.name AS origin_name, d.name AS destination_name, a.period_kind, a.start_year, a.end_year,
       a.age_from, a.age_to, a.start_date, a.end_date
FROM cell_intervals c
{join_cell_labels}
{join_cell_method_and_ages}
WHERE a.status = 'complete'
