-- Row and column sums of the final accounts against their totals, and the final exposures
-- An account that was not balanced must sum to the known totals that its closure uses. A balanced account must sum
-- to its targets, and each target must be the known total or constraint that it claims to be.
WITH sums AS (
    -- The age-group model files a column under the account of its ages, and all immigrants in one row.
    SELECT CASE WHEN c.origin_no = {EXTERNAL} THEN m.holder_no ELSE c.account_no END AS account_no,
           CASE WHEN c.origin_no = {EXTERNAL} AND c.final_age_id <> {NO_AGE} THEN {Side.INITIAL}
                ELSE c.initial_state_id END AS side_id,
           c.origin_no AS region_no, {NO_AGE} AS age_id, sum(c.people) AS people, sum(c.size) AS size
    FROM (
        SELECT account_no, initial_state_id, origin_no, final_age_id, sum(people) AS people, sum(abs(people)) AS size
        FROM cells WHERE run_id = :run GROUP BY 1, 2, 3, 4
    ) c
    JOIN margin_accounts m ON m.run_id = :run AND m.account_no = c.account_no AND m.age_id = {NO_AGE}
    GROUP BY 1, 2, 3
    UNION ALL
    SELECT m.holder_no, {Side.SURVIVED} + c.final_state_id, c.destination_no, m.age_id, sum(c.people), sum(c.size)
    FROM (
        SELECT account_no, final_state_id, destination_no, final_age_id, sum(people) AS people, sum(abs(people)) AS size
        FROM cells WHERE run_id = :run GROUP BY 1, 2, 3, 4
    ) c
    JOIN margin_accounts m ON m.run_id = :run AND m.account_no = c.account_no
        AND m.age_id = CASE WHEN c.destination_no = {EXTERNAL} THEN {NO_AGE} ELSE c.final_age_id END
    GROUP BY 1, 2, 3, 4
), totals AS (
    SELECT CASE WHEN m.age_id = {NO_AGE} THEN k.account_no ELSE m.holder_no END AS account_no,
           CASE k.component_id
                WHEN {Component.INITIAL_POPULATION} THEN {Side.INITIAL}
                WHEN {Component.BIRTHS} THEN {Side.BIRTHS}
                WHEN {Component.FINAL_POPULATION} THEN {Side.SURVIVED}
                ELSE {Side.DIED} END AS side_id,
           k.origin_no AS region_no, m.age_id, sum(k.value) AS people
    FROM placed_knowns k JOIN margin_accounts m ON m.run_id = k.run_id AND m.account_no = k.account_no
        AND m.age_id = CASE WHEN k.component_id = {Component.BIRTHS} THEN {NO_AGE} ELSE k.final_age_id END
    WHERE k.run_id = :run AND k.component_id IN ({Component.INITIAL_POPULATION}, {Component.FINAL_POPULATION},
                                                 {Component.DEATHS}, {Component.BIRTHS}) AND NOT k.is_rate
    GROUP BY 1, 2, 3, 4
), settings AS (
    SELECT a.*, o.closure, o.stayer_deaths, o.moves, o.death_exposure, o.birth_exposure, t.max_change AS margin_error
    FROM accounts a
    JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year
        AND o.initial_state_id = CASE WHEN a.cohort_id = {BORN_COHORT} THEN {InitialState.BORN} ELSE {InitialState.EXISTED} END
    LEFT JOIN iterations t ON t.run_id = a.run_id AND t.account_no = a.account_no AND t.stage = 'balance'
    WHERE a.run_id = :run
), compared AS (
    SELECT 'sum' AS what, t.account_no, t.side_id, t.region_no, t.age_id, coalesce(s.people, 0) AS stored, t.people AS expected,
           1e-9 * (coalesce(s.size, 0) + 1) AS slack
    FROM totals t
    JOIN settings o ON o.account_no = t.account_no AND o.margin_error IS NULL
    LEFT JOIN sums s ON s.account_no = t.account_no AND s.side_id = t.side_id AND s.region_no = t.region_no AND s.age_id = t.age_id
    WHERE CASE t.side_id
               -- 5f_solved_ages.sql has the stocks that a closure of the age-group model meets.
               WHEN {Side.SURVIVED} THEN o.closure NOT IN ('forward', 'mid_period') AND t.age_id = {NO_AGE}
               WHEN {Side.DIED} THEN o.stayer_deaths = 'residual'
               ELSE o.closure NOT IN ('backcast', 'mid_period') END
    UNION ALL
    SELECT 'balanced sum', m.account_no, m.side_id, m.region_no, m.age_id, coalesce(s.people, 0), m.target,
           (o.margin_error + 1e-11) * (coalesce(s.size, 0) + abs(m.target)) + 1e-6
    FROM balance_margins m
    JOIN settings o ON o.account_no = m.account_no
    LEFT JOIN sums s ON s.account_no = m.account_no AND s.side_id = m.side_id AND s.region_no = m.region_no AND s.age_id = m.age_id
    WHERE m.run_id = :run
    UNION ALL
    SELECT 'target', m.account_no, m.side_id, m.region_no, m.age_id, m.wanted,
           CASE WHEN m.source_id = {TargetSource.GIVEN} THEN t.people ELSE (
               SELECT sum(i.value) FROM inputs i
               JOIN runs u ON u.study_id = i.study_id
               JOIN sources f ON f.study_id = i.study_id AND f.source_no = i.source_no
               WHERE u.run_id = :run AND f.table_name = 'constraints' AND i.start_year = o.start_year AND i.sex_id = o.sex_id
                 AND (i.age_id = o.cohort_id OR o.cohort_id = {ALL_AGES}
                      OR (o.cohort_id = {BORN_COHORT} AND i.initial_state_id = {InitialState.BORN}))
                 AND greatest(i.origin_no, i.destination_no) = m.region_no
                 AND m.side_id = CASE WHEN i.origin_no = {ANY} THEN {Side.SURVIVED} + i.final_state_id
                                      WHEN i.age_id = {BORN_COHORT} THEN {Side.BIRTHS}
                                      ELSE i.initial_state_id END) END,
           1e-10 * m.wanted
    FROM balance_margins m
    JOIN settings o ON o.account_no = m.account_no
    LEFT JOIN totals t ON t.account_no = m.account_no AND t.side_id = m.side_id AND t.region_no = m.region_no AND t.age_id = m.age_id
    WHERE m.run_id = :run AND m.source_id IN ({TargetSource.GIVEN}, {TargetSource.CONSTRAINT})
)
SELECT c.what || ' on the side ' || d.label AS what, c.account_no, NULL AS iteration, NULL AS initial_state_id,
       c.region_no AS origin_no, NULL AS final_state_id, NULL AS destination_no, c.age_id AS final_age_id,
       c.stored, c.expected, c.slack
FROM compared c JOIN sides d ON d.side_id = c.side_id
UNION ALL
SELECT 'final death exposure', v.account_no, NULL, NULL, v.region_no, NULL, NULL, NULL, v.death_exposure,
       sum(CASE o.death_exposure WHEN 'multiregional' THEN s.multiregional WHEN 'average' THEN s.average
                WHEN 'initial' THEN s.initial ELSE s.initial * (1 - s.initial_state_id) END),
       1e-9 * (abs(v.death_exposure) + 1)
FROM vital_rates v
JOIN settings o ON o.account_no = v.account_no
JOIN run_sums s ON s.is_last AND s.account_no = v.account_no AND s.region_no = v.region_no
WHERE v.run_id = :run AND (o.moves <> 'markov' OR o.margin_error IS NOT NULL)
GROUP BY v.account_no, v.region_no, v.death_exposure
