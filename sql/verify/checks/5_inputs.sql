-- Given cells, stocks and flows against the lines of the source files
-- In batches of accounts.
-- Each known value that comes from the files must be the sum of its shares of their lines, times its factors.
-- A total of internal migration that a matrix gives a part of must be the rest of that sum.
-- A total that a matrix was fitted to must be the whole of it.
-- Each line that the plan uses must also have reached a known value.
WITH stated AS NOT MATERIALIZED (
    SELECT account_no, component_id, initial_state_id, origin_no, destination_no, mother_age_id, final_age_id, is_rate,
           value, coalesce(total_moved / NULLIF(factor, 0), 0) AS moved, factor * scenario_factor * cap_factor AS factor
    FROM stated_knowns
    WHERE run_id = :run AND method_id IN ({Method.GIVEN}, {Method.AGE_CONVERTED}, {Method.INTERPOLATED},
                                          {Method.RATIO}, {Method.REST_OF_TOTAL}, {Method.SPREAD},
                                          {Method.MOTHERS_ASSUMED}, {Method.APPORTIONED}, {Method.GRADUATED})
    UNION ALL
    SELECT account_no, component_id, initial_state_id,
           CASE WHEN component_id = {Component.IN_MIGRATION} THEN {POOL} ELSE region_no END,
           CASE WHEN component_id = {Component.IN_MIGRATION} THEN region_no ELSE {POOL} END,
           {NO_AGE}, final_age_id, FALSE, total, 0, factor
    FROM fitted_totals WHERE run_id = :run
), known AS (
    -- A value that is stored twice fails by its sum. Migrants are too many for that, and 2_cells.sql counts their keys.
    SELECT * FROM stated WHERE account_no BETWEEN :first AND :last AND component_id = {Component.MIGRATION}
    UNION ALL
    SELECT account_no, component_id, initial_state_id, origin_no, destination_no, mother_age_id, final_age_id, is_rate,
           sum(value), sum(moved), max(factor)
    FROM stated WHERE account_no BETWEEN :first AND :last AND component_id <> {Component.MIGRATION}
    GROUP BY 1, 2, 3, 4, 5, 6, 7, 8
), lines AS (
    SELECT account_no, component_id, initial_state_id, origin_no, destination_no, mother_age_id, final_age_id, is_rate,
           sum(share * value) AS people, sum(abs(share * value)) AS size, bool_or(table_name IN ({NET_TABLES})) AS is_net
    FROM known_inputs WHERE run_id = :run AND account_no BETWEEN :first AND :last
    GROUP BY 1, 2, 3, 4, 5, 6, 7, 8
), compared AS (
    SELECT account_no, component_id, initial_state_id, origin_no, destination_no, final_age_id, k.factor, i.is_net,
           coalesce(k.value, 0) AS stored, coalesce(i.people, 0) + coalesce(k.moved, 0) AS from_inputs,
           coalesce(i.size, 0) + abs(coalesce(k.moved, 0)) AS size
    FROM known k
    FULL JOIN lines i USING (account_no, component_id, initial_state_id, origin_no, destination_no, mother_age_id, final_age_id, is_rate)
)
SELECT c.label || ' from the tables' AS what, t.account_no, NULL AS iteration, t.initial_state_id, t.origin_no,
       CASE WHEN t.component_id IN ({FLOWS}) THEN {FinalState.SURVIVED} END AS final_state_id,
       CASE WHEN t.component_id IN ({FLOWS}) THEN t.destination_no END AS destination_no, t.final_age_id,
       t.stored,
       CASE WHEN m.people IS NULL THEN t.from_inputs * coalesce(t.factor, 1)
            ELSE greatest(t.from_inputs * t.factor - m.people, 0) END AS expected,
       1e-10 * t.size * coalesce(abs(t.factor), 1) + coalesce(m.slack, 0) AS slack
FROM compared t
LEFT JOIN in_matrix m ON m.account_no = t.account_no AND m.initial_state_id = t.initial_state_id
    AND m.origin_no = t.origin_no AND m.destination_no = t.destination_no AND m.final_age_id = t.final_age_id
JOIN components c ON c.component_id = t.component_id
JOIN accounts a ON a.run_id = :run AND a.account_no = t.account_no
JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year
    AND o.initial_state_id = CASE WHEN a.cohort_id = {BORN_COHORT} THEN {InitialState.BORN} ELSE {InitialState.EXISTED} END
-- Inputs with no known value are rightly unused if they are an incomplete published stock, what the
-- closure solves for, or a net figure of the other sign.
WHERE t.factor IS NOT NULL OR NOT (
    t.component_id = {Component.FINAL_POPULATION}
    OR (t.component_id = {Component.DEATHS} AND o.closure = 'residual_deaths')
    OR (t.component_id = {Component.EMIGRATION} AND o.closure = 'residual_emigrants')
    OR (t.component_id IN ({Component.IMMIGRATION}, {Component.EMIGRATION}) AND o.closure = 'residual_migration')
    OR (t.is_net AND t.from_inputs * CASE WHEN t.origin_no > {EXTERNAL} THEN -1 ELSE 1 END <= 1e-10 * t.size))
