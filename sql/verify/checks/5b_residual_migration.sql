-- Migration that is what the two stocks leave unexplained
-- Only for a run with rows in knowns where method_id = {Method.RESIDUAL_MIGRATION}.
-- Net immigration must be the final stock, less the row's total, plus the deaths, less the net of all other flows.
WITH explained AS (
    SELECT account_no, e.region_no, sum(e.people) AS people, sum(abs(e.people)) AS size
    FROM estimated_cells c, LATERAL (VALUES
        (origin_no, c.people),
        (destination_no, CASE WHEN final_state_id = {FinalState.DIED} THEN -c.people ELSE 0 END),
        (origin_no, CASE WHEN destination_no NOT IN ({EXTERNAL}, origin_no) THEN -c.people ELSE 0 END),
        (destination_no, CASE WHEN origin_no NOT IN ({EXTERNAL}, destination_no) THEN c.people ELSE 0 END)
    ) e (region_no, people)
    GROUP BY account_no, e.region_no
)
SELECT 'residual migration' AS what, k.account_no, NULL AS iteration, k.initial_state_id, k.origin_no,
       {FinalState.SURVIVED} AS final_state_id, k.destination_no, NULL AS final_age_id, k.value AS stored,
       (f.value - coalesce(e.people, 0)) * CASE WHEN k.origin_no = {EXTERNAL} THEN 1 ELSE -1 END AS expected,
       (o.tolerance + 1e-10) * (1 + f.value + coalesce(e.size, 0)) AS slack
FROM knowns k
JOIN accounts a ON a.run_id = k.run_id AND a.account_no = k.account_no
JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year AND o.initial_state_id = k.initial_state_id
LEFT JOIN knowns f ON f.run_id = k.run_id AND f.account_no = k.account_no AND f.component_id = {Component.FINAL_POPULATION}
    AND f.origin_no = greatest(k.origin_no, k.destination_no)
LEFT JOIN explained e ON e.account_no = k.account_no AND e.region_no = greatest(k.origin_no, k.destination_no)
WHERE k.run_id = :run AND k.method_id = {Method.RESIDUAL_MIGRATION}
