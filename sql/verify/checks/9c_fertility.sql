-- Births by parent, and fertility rates
-- A region's births are credited to the parents' cohorts as the known births are, and then shared among the fertile
-- sexes by their exposure. A fertility rate is those births over that exposure.
-- The age-group model does the same by the parents' age at the birth, in the rows that are `by_age`.
WITH estimated AS (
    SELECT a.* FROM accounts a JOIN runs u ON u.run_id = a.run_id
    WHERE a.run_id = :run AND u.model NOT IN ('given', 'life_table') AND a.account_no BETWEEN :first AND :last
), kinds AS (
    SELECT FALSE AS by_age UNION ALL SELECT TRUE FROM runs WHERE run_id = :run AND model = 'age_group'
), known AS (
    SELECT t.by_age, k.account_no, k.origin_no AS region_no,
           CASE WHEN t.by_age THEN k.final_age_id ELSE k.mother_age_id END AS age_id, k.value
    FROM knowns k, kinds t WHERE k.run_id = :run AND k.component_id = {Component.BIRTHS} AND NOT k.is_rate
), shares AS (
    SELECT by_age, account_no, region_no, age_id,
           sum(value) / NULLIF(sum(sum(value)) OVER (PARTITION BY by_age, account_no, region_no), 0) AS share
    FROM known WHERE age_id <> {ALL_AGES} AND value <> 0 GROUP BY by_age, account_no, region_no, age_id
), by_mother AS (
    -- Where the newborn have a state of their own, they are first shared among their mothers' states.
    SELECT account_no, region_no, sum(births) / sum(sum(births)) OVER (PARTITION BY account_no) AS share
    FROM (
        SELECT account_no, region_no, value AS births FROM known WHERE NOT by_age
        UNION ALL
        SELECT k.account_no, k.origin_no, k.value * greatest(sum(v.birth_exposure), 0)
        FROM knowns k
        JOIN parent_accounts p ON p.run_id = k.run_id AND p.account_no = k.account_no AND p.mother_age_id = {ALL_AGES}
        JOIN vital_rates v ON v.run_id = p.run_id AND v.account_no = p.parent_no AND v.region_no = k.origin_no
        WHERE k.run_id = :run AND k.component_id = {Component.BIRTHS} AND k.is_rate GROUP BY k.account_no, k.origin_no, k.value
    ) t
    WHERE births > 0 AND EXISTS (SELECT 1 FROM run_states WHERE run_id = :run AND born_into_no IS NOT NULL)
    GROUP BY account_no, region_no
), newborn AS (
    SELECT r.run_id, r.account_no, coalesce(m.region_no, r.region_no) AS region_no, r.births * coalesce(m.share, 1) AS births
    FROM region_sums r LEFT JOIN by_mother m ON m.account_no = r.account_no WHERE r.run_id = :run AND r.account_no BETWEEN :first AND :last
), credited AS (
    SELECT FALSE AS by_age, account_no, region_no, births FROM parent_births WHERE run_id = :run AND account_no BETWEEN :first AND :last
    UNION ALL
    SELECT TRUE, account_no, region_no, children FROM age_rates WHERE run_id = :run AND account_no BETWEEN :first AND :last
), credits AS (
    SELECT c.by_age, c.account_no, c.region_no, c.births AS stored, 0 AS expected
    FROM credited c JOIN estimated a ON a.account_no = c.account_no
    UNION ALL
    -- Births with no age of mother stay under the infants' own account.
    SELECT t.by_age, coalesce(p.account_no, a.account_no), r.region_no, 0, r.births * coalesce(s.share, 1)
    FROM newborn r
    JOIN estimated a ON a.account_no = r.account_no
    CROSS JOIN kinds t
    LEFT JOIN shares s ON s.by_age = t.by_age AND s.account_no = r.account_no AND s.region_no = r.region_no
    LEFT JOIN estimated p ON p.start_year = a.start_year AND p.sex_id = a.sex_id AND p.cohort_id = s.age_id
    WHERE r.run_id = :run AND r.births > 0
), rates AS (
    SELECT FALSE AS by_age, account_no, region_no, births, birth_exposure FROM vital_rates WHERE run_id = :run AND account_no BETWEEN :first AND :last
    UNION ALL
    SELECT TRUE, account_no, region_no, births, birth_exposure FROM age_rates WHERE run_id = :run AND account_no BETWEEN :first AND :last
), parents AS (
    SELECT v.by_age, v.account_no, v.region_no,
           b.births * coalesce(greatest(v.birth_exposure, 0) / NULLIF(sum(greatest(v.birth_exposure, 0)) OVER sexes, 0),
                               CAST(1 AS DOUBLE PRECISION) / count(*) OVER sexes) AS births
    FROM parent_accounts p
    JOIN accounts c ON c.run_id = p.run_id AND c.account_no = p.account_no
    JOIN accounts f ON f.run_id = c.run_id AND f.start_year = c.start_year AND f.sex_id = c.sex_id AND f.cohort_id = p.mother_age_id
    JOIN credited b ON b.account_no = f.account_no
    JOIN rates v ON v.by_age = b.by_age AND v.account_no = p.parent_no AND v.region_no = b.region_no
    WHERE p.run_id = :run
    WINDOW sexes AS (PARTITION BY b.by_age, b.account_no, b.region_no)
), compared AS (
    SELECT 'births credited to these parents' AS what, by_age, account_no, region_no, sum(stored) AS stored, sum(expected) AS expected
    FROM credits GROUP BY by_age, account_no, region_no
    UNION ALL
    SELECT 'births of the fertility rate', v.by_age, v.account_no, v.region_no, v.births, coalesce(sum(p.births), 0)
    FROM rates v LEFT JOIN parents p ON p.by_age = v.by_age AND p.account_no = v.account_no AND p.region_no = v.region_no
    GROUP BY v.by_age, v.account_no, v.region_no, v.births
    UNION ALL
    SELECT 'fertility rate', FALSE, account_no, region_no, fertility_rate,
           CASE WHEN birth_exposure > 0 THEN births / birth_exposure ELSE 0 END
    FROM vital_rates WHERE run_id = :run AND account_no BETWEEN :first AND :last
    UNION ALL
    SELECT 'exposure of the fertility rate', FALSE, v.account_no, v.region_no, v.birth_exposure,
           coalesce(CASE o.birth_exposure WHEN 'multiregional' THEN s.multiregional WHEN 'average' THEN s.average ELSE s.initial END, 0)
    FROM vital_rates v
    JOIN estimated a ON a.account_no = v.account_no
    JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year AND o.initial_state_id = {InitialState.EXISTED}
    LEFT JOIN run_sums s ON s.is_last AND s.account_no = v.account_no AND s.region_no = v.region_no
        AND s.initial_state_id = {InitialState.EXISTED}
    WHERE v.run_id = :run
    UNION ALL
    SELECT 'exposure of the fertility rate', TRUE, r.account_no, r.region_no, r.birth_exposure, coalesce(e.exposure, 0)
    FROM age_rates r
    LEFT JOIN (
        SELECT m.holder_no, c.region_no, sum(c.exposure) AS exposure
        FROM cell_times c
        JOIN kept_iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no AND t.iteration = c.iteration AND t.is_last
        JOIN margin_accounts m ON m.run_id = c.run_id AND m.account_no = c.account_no AND m.age_id = c.age_id
        WHERE c.run_id = :run AND c.initial_state_id = {InitialState.EXISTED} GROUP BY 1, 2
    ) e ON e.holder_no = r.account_no AND e.region_no = r.region_no
    WHERE r.run_id = :run
)
SELECT what || CASE WHEN by_age THEN ', by age at the birth,' ELSE '' END AS what, account_no, NULL AS iteration,
       NULL AS initial_state_id, region_no AS origin_no, NULL AS final_state_id, NULL AS destination_no, NULL AS final_age_id,
       stored, expected, 1e-9 * (abs(expected) + CASE WHEN what = 'fertility rate' THEN 0 ELSE 1 END) AS slack
FROM compared
