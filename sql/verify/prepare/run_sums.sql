-- The row and column sums of every region in its last iteration, and in the model's last where a stage came after it.
-- Gathered from the batches.
SELECT s.*, t.is_last FROM iteration_sums s
JOIN kept_iterations t ON t.run_id = s.run_id AND t.account_no = s.account_no AND t.iteration = s.iteration
WHERE s.run_id = :run AND (t.is_last OR t.converged)
