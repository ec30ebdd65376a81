-- Components of growth against the final cells
-- Every region of every account must have one row of sums, even if it is empty.
WITH compared AS (
    SELECT account_no, region_no, sum(is_stored) AS copies, sum(is_expected) AS wanted, sum(size) AS size,
           sum(is_stored * initial_population) AS initial_population, sum((1 - is_stored) * initial_population) AS initial_cells,
           sum(is_stored * births) AS births, sum((1 - is_stored) * births) AS birth_cells,
           sum(is_stored * internal_out) AS internal_out, sum((1 - is_stored) * internal_out) AS out_cells,
           sum(is_stored * emigration) AS emigration, sum((1 - is_stored) * emigration) AS emigrant_cells,
           sum(is_stored * final_population) AS final_population, sum((1 - is_stored) * final_population) AS final_cells,
           sum(is_stored * deaths) AS deaths, sum((1 - is_stored) * deaths) AS death_cells,
           sum(is_stored * internal_in) AS internal_in, sum((1 - is_stored) * internal_in) AS in_cells,
           sum(is_stored * immigration) AS immigration, sum((1 - is_stored) * immigration) AS immigrant_cells,
           sum(is_stored * other_change) AS other_change, sum((1 - is_stored) * other_change) AS other_cells
    FROM (
        SELECT account_no, region_no, 1 AS is_stored, 0 AS is_expected, 0 AS size, initial_population, births,
               internal_out, emigration, final_population, deaths, internal_in, immigration, other_change
        FROM region_sums WHERE run_id = :run AND account_no BETWEEN :first AND :last
        UNION ALL
        SELECT a.account_no, r.region_no, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0
        FROM labelled_accounts a JOIN regions r ON r.study_id = a.study_id AND r.region_no > {EXTERNAL}
        WHERE a.run_id = :run AND a.model <> 'life_table' AND a.account_no BETWEEN :first AND :last
        UNION ALL
        SELECT account_no, origin_no, 0, 0, sum(abs(people)),
               sum(CASE WHEN initial_state_id = {InitialState.EXISTED} THEN people ELSE 0 END),
               sum(CASE WHEN initial_state_id = {InitialState.BORN} THEN people ELSE 0 END),
               sum(CASE WHEN destination_no NOT IN ({EXTERNAL}, {ADJUSTMENT}, origin_no) THEN people ELSE 0 END),
               sum(CASE WHEN destination_no = {EXTERNAL} THEN people ELSE 0 END), 0, 0, 0, 0,
               sum(CASE WHEN destination_no = {ADJUSTMENT} THEN -people ELSE 0 END)
        FROM cells WHERE run_id = :run AND account_no BETWEEN :first AND :last AND origin_no > {EXTERNAL} GROUP BY account_no, origin_no
        UNION ALL
        SELECT account_no, destination_no, 0, 0, sum(abs(people)), 0, 0, 0, 0,
               sum(CASE WHEN final_state_id = {FinalState.SURVIVED} THEN people ELSE 0 END),
               sum(CASE WHEN final_state_id = {FinalState.DIED} THEN people ELSE 0 END),
               sum(CASE WHEN origin_no NOT IN ({EXTERNAL}, {ADJUSTMENT}, destination_no) THEN people ELSE 0 END),
               sum(CASE WHEN origin_no = {EXTERNAL} THEN people ELSE 0 END),
               sum(CASE WHEN origin_no = {ADJUSTMENT} THEN people ELSE 0 END)
        FROM cells WHERE run_id = :run AND account_no BETWEEN :first AND :last AND destination_no > {EXTERNAL} GROUP BY account_no, destination_no
    ) parts
    GROUP BY account_no, region_no
)
SELECT c.what || ' in the components of growth' AS what, t.account_no, NULL AS iteration, NULL AS initial_state_id,
       t.region_no AS origin_no, NULL AS final_state_id, NULL AS destination_no, NULL AS final_age_id,
       c.stored, c.expected, 1e-12 * t.size AS slack
FROM compared t, LATERAL (VALUES
    ('rows', CAST(t.copies AS DOUBLE PRECISION), CAST(t.wanted AS DOUBLE PRECISION)),
    ('initial population', t.initial_population, t.initial_cells), ('births', t.births, t.birth_cells),
    ('migrants out', t.internal_out, t.out_cells), ('emigration', t.emigration, t.emigrant_cells),
    ('final population', t.final_population, t.final_cells), ('deaths', t.deaths, t.death_cells),
    ('migrants in', t.internal_in, t.in_cells), ('immigration', t.immigration, t.immigrant_cells),
    ('other change', t.other_change, t.other_cells)
) c (what, stored, expected)
