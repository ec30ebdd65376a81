-- Figures moved by least squares, and the cells' standard errors
-- Only for a run with rows in adjustments.
-- Or with rows in region_gaps.
-- Or with rows in error_fits.
-- Or with rows in cell_errors.
-- A figure must have moved by its variance times the multipliers of its two ends, and by its table's shift, which the
-- multipliers give too. Together with closed gaps, that is what makes the moves the least. The known value must be the
-- moved figure, and the sum of squares that of the moves. Where cells have standard errors, each must have one.
WITH moves AS (
    SELECT j.*, a.start_year, a.cohort_id = {BORN_COHORT} AS of_infants,
           j.origin_weight * coalesce(o.multiplier, 0) + j.destination_weight * coalesce(d.multiplier, 0) AS pull,
           abs(j.origin_weight * coalesce(o.multiplier, 0)) + abs(j.destination_weight * coalesce(d.multiplier, 0)) AS pulls
    FROM adjustments j
    JOIN accounts a ON a.run_id = j.run_id AND a.account_no = j.account_no
    LEFT JOIN run_states z ON z.run_id = j.run_id AND j.component_id = {Component.BIRTHS}
    LEFT JOIN region_gaps o ON o.run_id = j.run_id AND o.account_no = j.account_no AND o.region_no = j.origin_no
    LEFT JOIN region_gaps d ON d.run_id = j.run_id AND d.account_no = j.account_no AND d.region_no = coalesce(z.born_into_no, j.destination_no)
    WHERE j.run_id = :run
), by_table AS (
    SELECT start_year, of_infants, min(account_no) AS account_no, min(origin_no) AS origin_no, max(shift) AS shift,
           -sum(common_error * pull) AS right_shift, sum(abs(common_error) * pulls) AS size,
           bool_or(reconciled = 0 AND stated <> 0) AS is_held,
           coalesce(sum(power((reconciled - stated - common_error * shift) / NULLIF(own_error, 0), 2)), 0) AS squares
    FROM moves WHERE NOT is_repeat GROUP BY start_year, of_infants, table_no
), stocks AS (
    SELECT g.account_no, g.region_no, g.gap_left, 1 + abs(s.initial_population) + abs(s.births) + abs(s.final_population) AS size,
           CASE WHEN o.closure = 'forward' THEN s.final_population - k.final
                WHEN o.initial_state_id = {InitialState.BORN} THEN k.initial - s.births
                ELSE k.initial - s.initial_population END AS gap
    FROM region_gaps g
    JOIN accounts a ON a.run_id = g.run_id AND a.account_no = g.account_no
    JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year
        AND o.initial_state_id = CASE WHEN a.cohort_id = {BORN_COHORT} THEN {InitialState.BORN} ELSE {InitialState.EXISTED} END
    LEFT JOIN region_sums s ON s.run_id = g.run_id AND s.account_no = g.account_no AND s.region_no = g.region_no
    LEFT JOIN known_totals k ON k.run_id = g.run_id AND k.account_no = g.account_no AND k.region_no = g.region_no
        AND k.initial_state_id = o.initial_state_id
    WHERE g.run_id = :run
), compared AS (
    SELECT 'the reconciled ' || c.label AS what, m.account_no, greatest(m.origin_no, m.destination_no) AS region_no,
           CASE WHEN m.is_signed THEN m.reconciled ELSE greatest(m.reconciled, 0) END AS stored,
           CASE WHEN m.is_signed THEN e.wanted ELSE greatest(e.wanted, 0) END AS expected,
           1e-10 * (abs(m.stated) + m.own_error + m.own_error * m.own_error * m.pulls) AS slack
    FROM moves m JOIN components c ON c.component_id = m.component_id
    CROSS JOIN LATERAL (VALUES (m.stated - m.own_error * m.own_error * m.pull + m.common_error * m.shift)) e (wanted)
    UNION ALL
    SELECT 'the known value that was reconciled', m.account_no, greatest(m.origin_no, m.destination_no), k.value,
           greatest(m.reconciled, 0), 0
    FROM moves m
    LEFT JOIN knowns k ON k.run_id = m.run_id AND k.account_no = m.account_no AND k.component_id = m.component_id
        AND k.initial_state_id = m.initial_state_id AND k.origin_no = m.origin_no AND k.destination_no = m.destination_no
        AND k.mother_age_id = m.mother_age_id AND k.is_rate = m.is_rate
    WHERE m.method_id <> {Method.REST_OF_TOTAL}
    UNION ALL
    -- A figure that is held at zero also bears on the shift of its table, which is then left to the model.
    SELECT 'the shift of a whole table', account_no, origin_no, shift, right_shift, 1e-6 * (1 + size) FROM by_table WHERE NOT is_held
    UNION ALL
    SELECT 'the gap left by least squares', account_no, region_no, gap_left, gap, 1e-11 * size FROM stocks
    UNION ALL
    SELECT 'the sum of squares behind chi2', f.account_no, {EXTERNAL}, f.squares,
           coalesce(sum(t.squares + t.shift * t.shift), 0), 1e-6 * (1 + f.squares)
    FROM error_fits f
    JOIN accounts a ON a.run_id = f.run_id AND a.account_no = f.account_no
    LEFT JOIN by_table t ON t.start_year = a.start_year AND t.of_infants = (a.cohort_id = {BORN_COHORT})
    WHERE f.run_id = :run GROUP BY f.account_no, f.squares
    UNION ALL
    SELECT 'the number of cells with a standard error', account_no, origin_no, sum(errors), sum(cells), 0
    FROM (
        SELECT account_no, origin_no, 1 AS errors, 0 AS cells FROM cell_intervals WHERE run_id = :run AND standard_error >= 0
        UNION ALL
        SELECT account_no, origin_no, 0, 1 FROM cells
        WHERE run_id = :run AND account_no IN (SELECT account_no FROM cell_errors WHERE run_id = :run)
    ) t GROUP BY account_no, origin_no
)
SELECT what, account_no, CAST(NULL AS INTEGER) AS iteration, CAST(NULL AS INTEGER) AS initial_state_id,
       region_no AS origin_no, CAST(NULL AS INTEGER) AS final_state_id, CAST(NULL AS INTEGER) AS destination_no,
       {NO_AGE} AS final_age_id, stored, expected, slack
FROM compared
