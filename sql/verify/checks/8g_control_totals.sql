-- Control totals, and each stock's share of them
-- Only for a run with rows in control_totals.
-- A total must be the sum of its lines, and each of its stocks must have the share of it that it had of the estimate.
-- 9_margins.sql holds the cells to those shares.
SELECT 'the control total ' || CAST(t.total_no AS TEXT) || ' of ' || p.label AS what, CAST(NULL AS INTEGER) AS account_no,
       NULL AS iteration, NULL AS initial_state_id, CAST(NULL AS INTEGER) AS origin_no, NULL AS final_state_id,
       CAST(NULL AS INTEGER) AS destination_no, CAST(NULL AS INTEGER) AS final_age_id,
       t.people AS stored, l.people AS expected, 1e-10 * t.people AS slack
FROM control_totals t
JOIN periods p ON p.run_id = t.run_id AND p.start_year = t.start_year
LEFT JOIN (
    SELECT start_year, total_no, sum(value) AS people FROM control_lines WHERE run_id = :run GROUP BY 1, 2
) l ON l.start_year = t.start_year AND l.total_no = t.total_no
WHERE t.run_id = :run
UNION ALL
SELECT 'share of the control total', s.account_no, NULL, NULL, s.region_no, NULL, NULL, s.age_id, s.target,
       coalesce(t.people * greatest(s.estimate, 0) / NULLIF(sum(greatest(s.estimate, 0)) OVER total, 0), t.people / count(*) OVER total),
       1e-10 * t.people
FROM controlled_stocks s
JOIN control_totals t ON t.run_id = s.run_id AND t.start_year = s.start_year AND t.total_no = s.total_no
WHERE s.run_id = :run
WINDOW total AS (PARTITION BY s.start_year, s.total_no)
