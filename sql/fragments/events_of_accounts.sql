-- The events of every account, by component. `for_rate` leaves out the deaths that had nobody at risk.
SELECT account_no, initial_state_id, origin_no, destination_no, final_age_id, people, people AS for_rate,
       CASE WHEN origin_no = {POOL} THEN {Component.IN_MIGRATION}
            WHEN final_state_id = {FinalState.DIED} THEN {Component.DYING_CELLS}
            WHEN origin_no = {EXTERNAL} THEN {Component.IMMIGRATION}
            WHEN destination_no = {EXTERNAL} THEN {Component.EMIGRATION}
            WHEN destination_no = {POOL} THEN {Component.OUT_MIGRATION}
            WHEN {ADJUSTMENT} IN (origin_no, destination_no) THEN NULL
            WHEN origin_no <> destination_no THEN {Component.MIGRATION} END AS component_id
FROM cells WHERE run_id = :run
UNION ALL
SELECT account_no, initial_state_id, {EXTERNAL}, {EXTERNAL}, {NO_AGE}, people, people, {Component.IMMIGRATION_TOTAL}
FROM cells WHERE run_id = :run AND origin_no = {EXTERNAL}
UNION ALL
SELECT v.account_no, CASE WHEN a.cohort_id = {BORN_COHORT} THEN {InitialState.BORN} ELSE {InitialState.EXISTED} END,
       v.region_no, v.region_no, {NO_AGE},
       (SELECT sum(s.deaths) FROM run_sums s WHERE s.is_last AND s.account_no = v.account_no AND s.region_no = v.region_no),
       v.death_rate * greatest(v.death_exposure, 0), {Component.DEATHS}
FROM vital_rates v JOIN accounts a ON a.run_id = v.run_id AND a.account_no = v.account_no
JOIN runs u ON u.run_id = v.run_id AND u.model <> 'age_group' WHERE v.run_id = :run
UNION ALL
SELECT account_no, {InitialState.EXISTED}, region_no, region_no, {NO_AGE}, births, births, {Component.BIRTHS}
FROM parent_births JOIN runs USING (run_id) WHERE run_id = :run AND model <> 'age_group'
UNION ALL
-- The age-group model holds deaths and births by age at the event.
SELECT account_no, {InitialState.EXISTED}, region_no, region_no, {NO_AGE}, e.people, e.people, e.component_id
FROM age_rates, LATERAL (VALUES (deaths, {Component.DEATHS}), (children, {Component.BIRTHS})) e (people, component_id)
WHERE run_id = :run
