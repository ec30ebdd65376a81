-- Births from rates, and estimated infant migrants
-- Only for a run with rows in stated_knowns where method_id IN ({Method.BIRTHS_FROM_RATE}, {Method.INFANT_MIGRANTS}, {Method.INFANT_IMMIGRANTS}).
-- Births from a rate are that rate times the parents' exposure. Where infants' moves are not given, they are a
-- share of the moves of their parents, or for immigrants of the youngest cohort. Both are worked out again here.
WITH controlled AS (
    SELECT a.account_no, o.birth_exposure FROM accounts a
    JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year AND o.initial_state_id = {InitialState.EXISTED}
    WHERE a.run_id = :run AND a.start_year IN (SELECT start_year FROM control_totals WHERE run_id = :run)
), stocks AS (
    -- The age-group model estimates infants before it balances their parents, and so does any period with control totals.
    SELECT s.* FROM run_sums s
    JOIN runs u ON u.run_id = s.run_id
    JOIN iterations t ON t.run_id = s.run_id AND t.account_no = s.account_no AND t.iteration = s.iteration
    WHERE CASE WHEN u.model = 'age_group' OR s.account_no IN (SELECT account_no FROM controlled)
               THEN t.stage = 'model' AND t.converged ELSE s.is_last END
), parents_by_age AS (
    SELECT p.account_no, p.mother_age_id, e.region_no, e.age_id, sum(e.new_exposure) AS exposure
    FROM parent_accounts p
    JOIN operands e ON e.run_id = p.run_id AND e.account_no = p.parent_no AND e.age_id <> {NO_AGE}
    JOIN iterations t ON t.run_id = e.run_id AND t.account_no = e.account_no AND t.iteration = e.iteration AND t.converged
    WHERE p.run_id = :run GROUP BY 1, 2, 3, 4
    UNION ALL
    SELECT p.account_no, p.mother_age_id, v.region_no, {NO_AGE}, sum(v.birth_exposure)
    FROM parent_accounts p JOIN vital_rates v ON v.run_id = p.run_id AND v.account_no = p.parent_no
    WHERE p.run_id = :run AND p.account_no NOT IN (SELECT account_no FROM controlled) GROUP BY 1, 2, 3
    UNION ALL
    SELECT p.account_no, p.mother_age_id, s.region_no, {NO_AGE},
           sum(CASE c.birth_exposure WHEN 'initial' THEN s.initial WHEN 'average' THEN s.average ELSE s.multiregional END)
    FROM parent_accounts p
    JOIN controlled c ON c.account_no = p.account_no
    JOIN stocks s ON s.account_no = p.parent_no AND s.initial_state_id = {InitialState.EXISTED}
    WHERE p.run_id = :run GROUP BY 1, 2, 3
), parents AS (
    SELECT p.account_no, p.mother_age_id, s.region_no, sum(s.row_sum) AS initial
    FROM parent_accounts p
    JOIN stocks s ON s.account_no = p.parent_no
    WHERE p.run_id = :run
    GROUP BY p.account_no, p.mother_age_id, s.region_no
), children AS (
    SELECT a.account_no, o.infant_migration_share, o.moves = 'markov' OR u.model = 'age_group' AS in_moves,
           (SELECT min(y.account_no) FROM accounts y
            WHERE y.run_id = a.run_id AND y.start_year = a.start_year AND y.sex_id = a.sex_id) AS youngest_no
    FROM accounts a
    JOIN runs u ON u.run_id = a.run_id
    JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year AND o.initial_state_id = {InitialState.BORN}
    WHERE a.run_id = :run AND a.cohort_id = {BORN_COHORT}
), flows AS (
    -- `markov` and the age-group model take a share of the parents' flows as given, and the others of their survivors.
    SELECT account_no, origin_no, destination_no, people, FALSE AS in_moves
    FROM cells WHERE run_id = :run AND final_state_id = {FinalState.SURVIVED} AND origin_no <> destination_no
    UNION ALL
    SELECT k.account_no, k.origin_no, k.destination_no, k.value * CASE WHEN k.is_rate THEN s.row_sum ELSE 1 END, TRUE
    FROM known_values k JOIN stocks s ON s.account_no = k.account_no
        AND s.region_no = CASE WHEN k.origin_no <= {EXTERNAL} THEN k.destination_no ELSE k.origin_no END
    WHERE k.run_id = :run AND k.component_id IN ({FLOWS})
), estimates AS (
    SELECT b.account_no, {Method.INFANT_MIGRANTS} AS method_id, f.origin_no, f.destination_no,
           {NO_AGE} AS mother_age_id, {NO_AGE} AS age_id,
           sum(c.infant_migration_share * b.value * f.people / m.initial) AS people
    FROM stated_knowns b
    LEFT JOIN run_states z ON z.run_id = b.run_id
    JOIN children c ON c.account_no = b.account_no
    JOIN accounts y ON y.run_id = b.run_id AND y.account_no = c.youngest_no
    -- Births with no age of mother follow the youngest cohort, and so do all where the newborn have a state of their own.
    JOIN parents m ON m.account_no = b.account_no AND m.region_no = coalesce(z.born_into_no, b.origin_no)
        AND m.mother_age_id = CASE WHEN b.mother_age_id = {ALL_AGES} OR b.method_id = {Method.MOTHERS_ASSUMED}
                                        OR z.born_into_no IS NOT NULL
                                   THEN y.cohort_id ELSE b.mother_age_id END
    JOIN parent_accounts p ON p.run_id = b.run_id AND p.account_no = b.account_no AND p.mother_age_id = m.mother_age_id
    JOIN flows f ON f.account_no = p.parent_no AND f.origin_no = m.region_no AND f.in_moves = c.in_moves
    WHERE b.run_id = :run AND b.component_id = {Component.BIRTHS} AND NOT b.is_rate AND m.initial > 0
    GROUP BY b.account_no, f.origin_no, f.destination_no
    UNION ALL
    SELECT c.account_no, {Method.INFANT_IMMIGRANTS}, f.origin_no, f.destination_no, {NO_AGE}, {NO_AGE},
           sum(c.infant_migration_share * f.people)
    FROM children c JOIN flows f ON f.account_no = c.youngest_no AND f.origin_no <= {EXTERNAL} AND f.in_moves = c.in_moves
    GROUP BY c.account_no, f.origin_no, f.destination_no
    UNION ALL
    SELECT k.account_no, {Method.BIRTHS_FROM_RATE}, k.origin_no, k.origin_no, k.mother_age_id, k.final_age_id,
           k.value * greatest(m.exposure, 0)
    FROM knowns k JOIN parents_by_age m ON m.account_no = k.account_no AND m.mother_age_id = k.mother_age_id
        AND m.region_no = k.origin_no AND m.age_id = k.final_age_id
    WHERE k.run_id = :run AND k.component_id = {Component.BIRTHS} AND k.is_rate
)
SELECT m.label AS what, k.account_no, NULL AS iteration, k.initial_state_id, k.origin_no,
       CASE WHEN k.method_id <> {Method.BIRTHS_FROM_RATE} THEN {FinalState.SURVIVED} END AS final_state_id,
       CASE WHEN k.method_id <> {Method.BIRTHS_FROM_RATE} THEN k.destination_no END AS destination_no,
       NULL AS final_age_id, k.value AS stored, coalesce(e.people, 0) * k.factor * k.cap_factor AS expected, 1e-9 * (abs(k.value) + 1e-3) AS slack
FROM stated_knowns k
JOIN methods m ON m.method_id = k.method_id
LEFT JOIN estimates e ON e.account_no = k.account_no AND e.method_id = k.method_id AND e.origin_no = k.origin_no
    AND e.destination_no = k.destination_no AND e.mother_age_id = k.mother_age_id
    AND e.age_id = CASE WHEN k.method_id = {Method.BIRTHS_FROM_RATE} THEN k.final_age_id ELSE {NO_AGE} END
WHERE k.run_id = :run AND k.method_id IN ({Method.BIRTHS_FROM_RATE}, {Method.INFANT_MIGRANTS}, {Method.INFANT_IMMIGRANTS})
