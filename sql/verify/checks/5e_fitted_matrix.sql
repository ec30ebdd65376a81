-- Matrices that were fitted to in and out totals
-- Only for a run with rows in fitted_totals.
-- Or with rows in stated_knowns where method_id IN ({Method.FITTED}, {Method.UNFITTED}).
-- Each flow must be a * pattern * b, with the pattern worked out again from the inputs. The in totals must be scaled to
-- the sum of the out totals. Rows and columns must meet those totals, but for an excess that no matrix can hold. With
-- that excess, the shares of each total must add up to 1. Where routes are barred, each part of the matrix has a scale
-- of its own, which its rows and columns could not otherwise meet.
WITH summed AS (
    SELECT t.*, sum(total) FILTER (WHERE component_id = {Component.OUT_MIGRATION}) OVER fit AS leaving,
           sum(total) FILTER (WHERE component_id = {Component.IN_MIGRATION}) OVER fit AS arriving,
           sum(scale * total) OVER (PARTITION BY account_no, initial_state_id, final_age_id, region_no) AS in_and_out,
           NOT EXISTS (SELECT 1 FROM barred_routes b WHERE b.run_id = :run AND b.account_no = t.account_no
                       AND b.initial_state_id = t.initial_state_id AND least(b.origin_no, b.destination_no) > {EXTERNAL}) AS is_open
    FROM fitted_totals t WHERE run_id = :run
    WINDOW fit AS (PARTITION BY account_no, initial_state_id, final_age_id)
), totals AS (
    SELECT t.*, coalesce(leaving, 0) + coalesce(arriving, 0) AS size,
           CASE WHEN component_id = {Component.IN_MIGRATION} AND leaving > 0 AND arriving > 0 THEN leaving / arriving
                ELSE 1 END AS right_scale,
           CASE WHEN leaving > 0 AND arriving > 0 THEN scale * total - greatest(in_and_out - leaving, 0)
                ELSE 0 END AS right_target
    FROM summed t
), flows AS (
    SELECT account_no, initial_state_id, origin_no, destination_no, final_age_id, method_id, value,
           scenario_factor * cap_factor AS later
    FROM stated_knowns WHERE run_id = :run AND method_id IN ({Method.FITTED}, {Method.UNFITTED})
), margins AS (
    -- A scenario may have set a flow to zero, and then its fitted value cannot be had from it.
    SELECT account_no, initial_state_id, final_age_id, e.component_id, e.region_no, min(later) > 0 AS is_whole,
           coalesce(sum(value / NULLIF(later, 0)) FILTER (WHERE method_id = {Method.FITTED}), 0) AS fitted,
           coalesce(sum(value / NULLIF(later, 0)), 0) AS people
    FROM flows, LATERAL (VALUES ({Component.OUT_MIGRATION}, origin_no), ({Component.IN_MIGRATION}, destination_no))
        e (component_id, region_no)
    WHERE e.region_no > {EXTERNAL}
    GROUP BY account_no, initial_state_id, final_age_id, e.component_id, e.region_no
), patterns AS (
    SELECT account_no, origin_no, destination_no, sum(value) AS people FROM pattern_inputs WHERE run_id = :run GROUP BY 1, 2, 3
), distances AS (
    SELECT origin_no, destination_no, distance FROM region_distances
    WHERE run_id = :run AND EXISTS (SELECT 1 FROM totals WHERE pattern_id = {PatternSource.DISTANCE})
)
SELECT 'the fitted flow' AS what, f.account_no, CAST(NULL AS INTEGER) AS iteration, f.initial_state_id, f.origin_no,
       {FinalState.SURVIVED} AS final_state_id, f.destination_no, f.final_age_id, f.value AS stored,
       f.later * a.fit_factor * b.fit_factor * CASE WHEN f.origin_no = f.destination_no THEN 0
           WHEN a.pattern_id = {PatternSource.MATRIX} THEN coalesce(p.people, 0) + a.added
           WHEN a.pattern_id = {PatternSource.DISTANCE} THEN power(d.distance, -1.5) ELSE 1 END AS expected,
       1e-9 * f.value AS slack
FROM flows f
LEFT JOIN totals a ON a.account_no = f.account_no AND a.initial_state_id = f.initial_state_id
    AND a.component_id = {Component.OUT_MIGRATION} AND a.region_no = f.origin_no AND a.final_age_id = f.final_age_id
LEFT JOIN totals b ON b.account_no = f.account_no AND b.initial_state_id = f.initial_state_id
    AND b.component_id = {Component.IN_MIGRATION} AND b.region_no = f.destination_no AND b.final_age_id = f.final_age_id
LEFT JOIN patterns p ON p.account_no = f.account_no AND p.origin_no = f.origin_no AND p.destination_no = f.destination_no
LEFT JOIN distances d ON d.origin_no = f.origin_no AND d.destination_no = f.destination_no
WHERE f.method_id = {Method.FITTED}
UNION ALL
SELECT e.what || ' of ' || c.label, account_no, NULL, initial_state_id, region_no, NULL, NULL, final_age_id,
       e.stored, e.expected, e.slack
FROM totals t
FULL JOIN margins m USING (account_no, initial_state_id, final_age_id, component_id, region_no)
JOIN components c USING (component_id)
CROSS JOIN LATERAL (VALUES
    ('the scale', t.scale, t.right_scale, 1e-9 * t.scale, coalesce(t.is_open, TRUE) OR component_id = {Component.OUT_MIGRATION}),
    ('the target', t.target, t.right_target, 1e-9 * t.size, coalesce(t.is_open, TRUE)),
    ('the fitted margin', coalesce(m.fitted, 0), t.target, 1e-9 * t.target, coalesce(m.is_whole, TRUE)),
    ('the sum of the shares', (coalesce(m.people, 0) + t.staying) / NULLIF(t.scale * t.total, 0), 1,
     1e-9 + 1e-10 * t.size / NULLIF(t.total, 0), coalesce(m.is_whole, TRUE) AND (t.total > 0 OR m.people > 0))
) e (what, stored, expected, slack, applies)
WHERE e.applies
