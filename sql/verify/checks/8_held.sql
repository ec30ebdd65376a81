-- Counts and rates held from the base periods
-- Only for a run with rows in knowns where method_id IN ({Method.HELD_COUNT}, {Method.HELD_RATE}, {Method.BORROWED_RATE}, {Method.SMOOTHED_COUNT}, {Method.SMOOTHED_RATE}).
-- A held count is the mean of the base periods' events, and a held rate is their events over their exposure.
-- A region with nobody at risk in the base borrows the rate of all regions together.
-- A smoothed value is that of its cell in smoothed_cells. Those cells, and the factors of a trend, have checks of their own.
WITH held AS (
    -- Births are looked up under their parents' cohort, and a borrowed rate under its lender's.
    SELECT k.*, filed.account_no AS filed_no,
           CASE WHEN k.component_id = {Component.BIRTHS}
                OR (k.component_id = {Component.DEATHS} AND k.final_age_id <> {NO_AGE}) THEN {InitialState.EXISTED}
                ELSE k.initial_state_id END AS state,
           CASE WHEN k.component_id IN ({Component.DEATHS}, {Component.BIRTHS}) THEN {NO_AGE} ELSE k.final_age_id END AS ending,
           CASE WHEN k.origin_no <= {EXTERNAL} THEN k.destination_no ELSE k.origin_no END AS region_no,
           CASE WHEN k.component_id = {Component.MIGRATION} THEN k.destination_no ELSE {EXTERNAL} END AS towards, n.periods
    FROM knowns k
    JOIN accounts a ON a.run_id = k.run_id AND a.account_no = k.account_no
    JOIN accounts filed ON filed.run_id = a.run_id AND filed.start_year = a.start_year AND filed.sex_id = a.sex_id
        AND filed.cohort_id = CASE WHEN k.method_id = {Method.BORROWED_RATE} THEN k.lender_age_id
                                   WHEN k.component_id IN ({Component.DEATHS}, {Component.BIRTHS})
                                       AND k.final_age_id <> {NO_AGE} THEN k.final_age_id
                                   WHEN k.mother_age_id > {NO_AGE} THEN k.mother_age_id
                                   ELSE a.cohort_id END
    JOIN (
        SELECT start_year, component_id, count(*) AS periods FROM projection_bases WHERE run_id = :run GROUP BY 1, 2
    ) n ON n.start_year = a.start_year AND n.component_id = k.component_id
    WHERE k.run_id = :run AND k.method_id IN ({Method.HELD_COUNT}, {Method.HELD_RATE}, {Method.BORROWED_RATE},
                                              {Method.SMOOTHED_COUNT}, {Method.SMOOTHED_RATE})
), pooled_events AS (
    SELECT e.account_no, e.component_id, e.initial_state_id,
           CASE WHEN e.component_id = {Component.MIGRATION} THEN e.destination_no ELSE {EXTERNAL} END AS towards,
           e.final_age_id, sum(e.for_rate) AS people
    FROM base_events e
    JOIN base_exposures x ON x.account_no = e.account_no AND x.component_id = e.component_id
        AND x.initial_state_id = e.initial_state_id AND x.region_no = e.region_no
    WHERE e.for_rate > 0 AND x.people > 0 AND NOT (e.component_id = {Component.DYING_CELLS} AND e.origin_no <= {EXTERNAL})
    GROUP BY 1, 2, 3, 4, 5
), pooled_exposures AS (
    SELECT account_no, component_id, initial_state_id, sum(greatest(people, 0)) AS people FROM base_exposures GROUP BY 1, 2, 3
)
SELECT c.label || ' held from the base' AS what, k.account_no, NULL AS iteration, k.initial_state_id, k.origin_no,
       CASE WHEN k.component_id IN ({FLOWS}) THEN {FinalState.SURVIVED}
            WHEN k.component_id = {Component.DYING_CELLS} THEN {FinalState.DIED} END AS final_state_id,
       CASE WHEN k.component_id IN ({FLOWS}, {Component.DYING_CELLS}) THEN k.destination_no END AS destination_no,
       NULL AS final_age_id,
       k.value AS stored,
       k.factor * k.scenario_factor * k.cap_factor * k.trend_factor * CASE k.method_id
            WHEN {Method.SMOOTHED_COUNT} THEN s.value WHEN {Method.SMOOTHED_RATE} THEN s.value
            WHEN {Method.HELD_COUNT} THEN e.people / k.periods
            WHEN {Method.HELD_RATE} THEN e.for_rate / NULLIF(x.people, 0) ELSE pe.people / NULLIF(px.people, 0) END AS expected,
       1e-9 * k.value + 1e-12 AS slack
FROM held k
JOIN components c ON c.component_id = k.component_id
LEFT JOIN base_events e ON e.account_no = k.filed_no AND e.component_id = k.component_id AND e.initial_state_id = k.state
    AND e.origin_no = k.origin_no AND e.destination_no = k.destination_no AND e.final_age_id = k.ending
LEFT JOIN base_exposures x ON x.account_no = k.filed_no AND x.component_id = k.component_id AND x.initial_state_id = k.state
    AND x.region_no = k.region_no
LEFT JOIN smoothed_accounts f ON f.run_id = :run AND f.account_no = k.filed_no AND f.component_id = k.component_id
LEFT JOIN smoothed_cells s ON s.run_id = :run AND s.account_no = f.smoothed_no AND s.component_id = k.component_id
    AND s.initial_state_id = k.state AND s.origin_no = k.origin_no AND s.destination_no = k.destination_no
    AND s.final_age_id = k.ending
LEFT JOIN pooled_events pe ON pe.account_no = k.filed_no AND pe.component_id = k.component_id
    AND pe.initial_state_id = k.state AND pe.towards = k.towards AND pe.final_age_id = k.ending
LEFT JOIN pooled_exposures px ON px.account_no = k.filed_no AND px.component_id = k.component_id AND px.initial_state_id = k.state
