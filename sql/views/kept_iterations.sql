-- The iterations whose cells were kept, and the table that holds them.
CREATE VIEW kept_iterations AS
SELECT t.run_id, t.account_no, t.iteration, t.stage, t.converged, t.iteration = t.last AS is_last,
       CASE WHEN t.iteration = t.last AND (r.history <> 'cells' OR t.stage = 'balance') THEN 'cells'
            ELSE 'cell_history' END AS kept_in
FROM (
    SELECT i.*, max(iteration) OVER (PARTITION BY run_id, account_no) AS last FROM iterations i
) t
JOIN runs r ON r.run_id = t.run_id
WHERE r.history = 'cells' OR t.converged
