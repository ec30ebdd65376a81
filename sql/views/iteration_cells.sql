-- The cells of every iteration that was kept. Given cells are stored once, and repeated here.
-- With history = "regions" only an account's last iteration is kept, and the one before it if that was balanced.
CREATE VIEW iteration_cells AS
SELECT h.run_id, h.account_no, h.iteration, t.stage, h.initial_state_id, h.origin_no, h.final_state_id,
       h.destination_no, h.final_age_id, h.mother_age_id, h.method_id, h.people
FROM cell_history h
JOIN iterations t ON t.run_id = h.run_id AND t.account_no = h.account_no AND t.iteration = h.iteration
UNION ALL
SELECT k.run_id, k.account_no, t.iteration, t.stage, k.initial_state_id, k.origin_no, {FinalState.SURVIVED},
       k.destination_no, k.final_age_id, k.mother_age_id, k.method_id, k.value
FROM known_values k
JOIN kept_iterations t ON t.run_id = k.run_id AND t.account_no = k.account_no
WHERE k.is_cell AND k.value <> 0 AND t.stage = 'model' AND t.kept_in = 'cell_history'
UNION ALL
SELECT c.run_id, c.account_no, t.iteration, t.stage, c.initial_state_id, c.origin_no, c.final_state_id,
       c.destination_no, c.final_age_id, c.mother_age_id, c.method_id, c.people
FROM cells c
JOIN kept_iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no
WHERE t.kept_in = 'cells'
