-- The cells of every kept iteration that are stored as such: all of iteration_cells but the given cells that it repeats.
CREATE VIEW stored_cells AS
SELECT run_id, account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
       mother_age_id, method_id, people
FROM cell_history
UNION ALL
SELECT c.run_id, c.account_no, t.iteration, c.initial_state_id, c.origin_no, c.final_state_id, c.destination_no,
       c.final_age_id, c.mother_age_id, c.method_id, c.people
FROM cells c
JOIN kept_iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no
WHERE t.kept_in = 'cells'
