-- The populations at risk in the accounts of history that `spans` lists, as the rest of a WITH clause: the table `at_risk_in_spans`.
-- Which population counts as at risk follows the settings of the projected period, not those of history.
bases AS (
    SELECT b.*, a.cohort_id, a.sex_id, o.immigration_base, o.birth_exposure, a.start_year
    FROM spans b
    JOIN accounts a ON a.run_id = b.run_id AND a.account_no = b.account_no
    JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year AND o.initial_state_id = {InitialState.EXISTED}
    WHERE b.run_id = :run
), at_risk_in_spans AS (
    SELECT b.account_no, b.is_for_trend, b.past_start_year, b.component_id, s.initial_state_id, s.region_no,
           CASE WHEN b.component_id <> {Component.IMMIGRATION} OR b.immigration_base = 'initial' THEN s.row_sum
                WHEN b.immigration_base = 'final' THEN s.survivors + coalesce(i.survivors, 0)
                ELSE coalesce(x.row_sum, 0) END AS people
    FROM bases b
    JOIN run_sums s ON s.is_last AND s.account_no = b.base_no AND s.region_no > {EXTERNAL}
    LEFT JOIN run_sums i ON i.is_last AND i.account_no = s.account_no AND i.region_no = s.region_no
        AND i.initial_state_id = s.initial_state_id + 1
    LEFT JOIN run_sums x ON x.is_last AND x.account_no = s.account_no AND x.region_no = {EXTERNAL}
        AND x.initial_state_id = s.initial_state_id
    WHERE b.component_id IN ({FLOWS}, {Component.DYING_CELLS})
    UNION ALL
    SELECT b.account_no, b.is_for_trend, b.past_start_year, {Component.DEATHS}, CASE WHEN b.cohort_id = {BORN_COHORT} THEN {InitialState.BORN}
                                                  ELSE {InitialState.EXISTED} END, v.region_no,
           coalesce(t.exposure, greatest(v.death_exposure, 0))
    FROM bases b JOIN vital_rates v ON v.run_id = b.run_id AND v.account_no = b.base_no
    LEFT JOIN age_rates t ON t.run_id = v.run_id AND t.account_no = v.account_no AND t.region_no = v.region_no
    WHERE b.component_id = {Component.DEATHS}
    UNION ALL
    SELECT b.account_no, b.is_for_trend, b.past_start_year, {Component.BIRTHS}, {InitialState.EXISTED}, s.region_no,
           coalesce(t.birth_exposure,
               CASE b.birth_exposure WHEN 'initial' THEN s.initial WHEN 'average' THEN s.average ELSE s.multiregional END)
    FROM bases b
    JOIN accounts child ON child.run_id = b.run_id AND child.start_year = b.start_year AND child.sex_id = b.sex_id
    JOIN parent_accounts p ON p.run_id = b.run_id AND p.account_no = child.account_no AND p.mother_age_id = b.cohort_id
    -- The parent's account in the base is as far from the child's sex's as it is here.
    JOIN run_sums s ON s.is_last AND s.account_no = b.base_no + p.parent_no - b.account_no
        AND s.initial_state_id = {InitialState.EXISTED} AND s.region_no > {EXTERNAL}
    LEFT JOIN age_rates t ON t.run_id = s.run_id AND t.account_no = s.account_no AND t.region_no = s.region_no
    WHERE b.component_id = {Component.BIRTHS}
)
