-- In the age-group model, the people of one cell can live at several ages and in two regions during a period.
-- This view has a row for each cell, age group and region. `theta` is the share of the period that each person
-- spends there, and `exposure` is that share times the cell's people.
CREATE VIEW cell_times AS
SELECT c.*, t.age_id, t.name LIKE '%destination' AS after_moving,
       CASE WHEN t.name LIKE '%destination' THEN c.destination_no ELSE c.origin_no END AS region_no,
       t.value AS theta, t.value * c.people AS exposure
FROM iteration_cells c
JOIN accounts a ON a.run_id = c.run_id AND a.account_no = c.account_no
JOIN coefficients t ON t.run_id = a.run_id AND t.start_year = a.start_year AND t.cohort_id = a.cohort_id
    AND t.final_age_id = c.final_age_id
WHERE t.name LIKE CASE WHEN c.final_state_id = {FinalState.SURVIVED} THEN 'theta_survived%' ELSE 'theta_died%' END
  AND (t.name LIKE '%stayed') = (c.origin_no = c.destination_no)
