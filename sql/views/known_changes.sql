-- Pairs each known value of a projected period with the changes that apply to it, and gives their factors.
-- A value that is held from a projected period has had that period's factor already, and `base_factor` takes it out.
CREATE VIEW known_changes AS
SELECT k.run_id, k.account_no, k.component_id, k.initial_state_id, k.origin_no, k.destination_no, k.mother_age_id,
       k.final_age_id, k.is_rate, w.change_no, coalesce(f.factor, 1) AS factor,
       CASE WHEN k.method_id IN ({Method.GIVEN}, {Method.AGE_CONVERTED}, {Method.RATIO}, {Method.SPREAD},
                                 {Method.MOTHERS_ASSUMED}, {Method.APPORTIONED}, {Method.GRADUATED}, {Method.FITTED},
                                 {Method.UNFITTED}) THEN 1 ELSE coalesce(e.factor, 1) END AS base_factor
FROM (
    SELECT k.*, a.start_year, a.sex_id,
           -- Births go by the mother's cohort, and the age-group model's births and deaths by the age at the event.
           CASE WHEN k.component_id IN ({FLOWS}) THEN a.cohort_id WHEN k.final_age_id <> {NO_AGE} THEN k.final_age_id
                WHEN k.component_id <> {Component.BIRTHS} THEN a.cohort_id
                WHEN k.mother_age_id = {ALL_AGES} THEN coalesce(y.cohort_id, {ALL_AGES}) ELSE k.mother_age_id END AS cohort_id,
           -- Deaths belong to the region where they happen, and those of emigrants to the one that they left.
           CASE WHEN k.origin_no <= {EXTERNAL} OR (k.component_id = {Component.DYING_CELLS} AND k.destination_no > {EXTERNAL})
                THEN k.destination_no ELSE k.origin_no END AS region_no
    FROM knowns k
    JOIN accounts a ON a.run_id = k.run_id AND a.account_no = k.account_no
    JOIN periods p ON p.run_id = a.run_id AND p.start_year = a.start_year AND p.kind = 'projected'
    LEFT JOIN (
        SELECT run_id, start_year, min(cohort_id) AS cohort_id FROM accounts WHERE cohort_id > {NO_AGE} GROUP BY 1, 2
    ) y ON y.run_id = a.run_id AND y.start_year = a.start_year
    -- These follow from values that have had their factors.
    WHERE k.method_id NOT IN ({Method.BIRTHS_FROM_RATE}, {Method.INFANT_MIGRANTS}, {Method.INFANT_IMMIGRANTS})
) k
JOIN change_scopes w ON w.run_id = k.run_id AND w.dimension = 'component' AND w.member = k.component_id
JOIN change_scopes r ON r.run_id = w.run_id AND r.change_no = w.change_no AND r.dimension = 'region' AND r.member = k.region_no
JOIN change_scopes x ON x.run_id = w.run_id AND x.change_no = w.change_no AND x.dimension = 'sex' AND x.member = k.sex_id
JOIN change_scopes c ON c.run_id = w.run_id AND c.change_no = w.change_no AND c.dimension = 'cohort' AND c.member = k.cohort_id
LEFT JOIN change_scopes d ON d.run_id = w.run_id AND d.change_no = w.change_no AND d.dimension = 'destination'
LEFT JOIN change_factors f ON f.run_id = w.run_id AND f.change_no = w.change_no AND f.start_year = k.start_year
LEFT JOIN (
    SELECT run_id, start_year, component_id, max(base_start_year) AS base_year FROM projection_bases GROUP BY 1, 2, 3
) b ON b.run_id = k.run_id AND b.start_year = k.start_year AND b.component_id = k.component_id
LEFT JOIN change_factors e ON e.run_id = w.run_id AND e.change_no = w.change_no AND e.start_year = b.base_year
WHERE coalesce(d.member, k.destination_no) = k.destination_no
