-- The age-group model solves the infants of a region as a whole, and then shares each cell among groups of mothers.
-- Migrants who survive are shared as the births are. So are deaths, unless the coefficient e is set.
-- Stayers who survive are then what is left of each group's births.
CREATE VIEW mother_shares AS
WITH row_sums AS (
    SELECT run_id, account_no, iteration, origin_no,
           sum(CASE WHEN final_state_id = {FinalState.DIED} THEN people ELSE 0 END) AS deaths,
           sum(CASE WHEN final_state_id = {FinalState.SURVIVED} AND origin_no = destination_no THEN people ELSE 0 END) AS stayers,
           sum(CASE WHEN final_state_id = {FinalState.SURVIVED} AND origin_no <> destination_no THEN people ELSE 0 END) AS migrants
    FROM iteration_cells WHERE mother_age_id <> {NO_AGE} AND stage = 'model'
    GROUP BY run_id, account_no, iteration, origin_no
), mothers AS (
    SELECT a.run_id, a.account_no, m.cohort_id AS mother_age_id, e.value AS e,
           count(e.value) OVER (PARTITION BY a.run_id, a.account_no) > 0 AS has_e,
           m.cohort_id = min(m.cohort_id) OVER (PARTITION BY a.run_id, a.account_no) AS is_youngest
    FROM accounts a
    JOIN runs u ON u.run_id = a.run_id AND u.model = 'age_group'
    JOIN accounts m ON m.run_id = a.run_id AND m.start_year = a.start_year AND m.sex_id = a.sex_id AND m.cohort_id <> {BORN_COHORT}
    LEFT JOIN coefficients e ON e.run_id = a.run_id AND e.start_year = a.start_year AND e.cohort_id = m.cohort_id AND e.name = 'e'
    WHERE a.cohort_id = {BORN_COHORT}
), births AS (
    -- Births with no age of mother stand under the youngest group.
    SELECT m.run_id, m.account_no, k.origin_no, m.mother_age_id, m.e, m.has_e, sum(k.value) AS births,
           sum(CASE WHEN k.mother_age_id = m.mother_age_id OR (k.mother_age_id = {ALL_AGES} AND m.is_youngest)
                    THEN k.value ELSE 0 END) / sum(k.value) AS of_births
    FROM mothers m
    JOIN placed_knowns k ON k.run_id = m.run_id AND k.account_no = m.account_no AND k.component_id = {Component.BIRTHS} AND NOT k.is_rate
    WHERE k.value <> 0
    GROUP BY m.run_id, m.account_no, k.origin_no, m.mother_age_id, m.e, m.has_e
    HAVING sum(k.value) > 0
)
SELECT s.run_id, s.account_no, s.iteration, s.origin_no, b.mother_age_id, b.births, b.of_births,
       CASE WHEN b.has_e THEN coalesce(b.e, 0) ELSE b.of_births END AS of_deaths,
       CASE WHEN b.has_e THEN (b.of_births * (b.births - s.migrants) - coalesce(b.e, 0) * s.deaths) / NULLIF(s.stayers, 0)
            ELSE b.of_births END AS of_stayers
FROM row_sums s
JOIN births b ON b.run_id = s.run_id AND b.account_no = s.account_no AND b.origin_no = s.origin_no
