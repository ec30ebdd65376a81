-- The row and column sums of every region in every kept iteration. Several checks need them, so they are summed once.
SELECT s.*, t.is_last FROM iteration_sums s
JOIN kept_iterations t ON t.run_id = s.run_id AND t.account_no = s.account_no AND t.iteration = s.iteration
WHERE s.run_id = :run
