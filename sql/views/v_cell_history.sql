-- The whole matrix as it stood after each iteration.
-- With history = "totals", projected periods have no rows here.
CREATE VIEW v_cell_history AS
SELECT a.run_id, a.period, a.sex, a.cohort,
       i.label AS initial_state, o.code AS origin, f.label AS final_state, d.code AS destination,
       g.label AS final_age, c.people, m.label AS method, m.is_estimated, c.iteration, c.stage,
       mother.label AS mother_age, o.name AS origin_name, d.name AS destination_name, a.period_kind, a.start_year, a.end_year, a.age_from,
       a.age_to, a.start_date, a.end_date
FROM iteration_cells c
{join_cell_labels}
{join_cell_method_and_ages}
WHERE a.status = 'complete'
