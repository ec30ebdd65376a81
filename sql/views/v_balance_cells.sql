-- Each cell of a balanced account, as the model estimated it and as balancing left it.
-- With history = "totals", projected periods have no rows here.
CREATE VIEW v_balance_cells AS
SELECT a.run_id, a.period, a.sex, a.cohort,
       i.label AS initial_state, o.code AS origin, f.label AS final_state, d.code AS destination,
       c.estimated, c.balanced, c.balanced - c.estimated AS change, c.row_factor, c.column_factor,
       coalesce(m.label, 'balanced') AS method, g.label AS final_age, mother.label AS mother_age,
       o.name AS origin_name, d.name AS destination_name, a.period_kind, a.start_year, a.end_year, a.age_from,
       a.age_to, a.start_date, a.end_date
FROM balanced_cells c
{join_cell_labels}
{join_cell_ages}
LEFT JOIN methods m ON m.method_id = c.method_id
WHERE a.status = 'complete'
