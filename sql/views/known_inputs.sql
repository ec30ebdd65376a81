-- A known value is a stock, count or rate as the model uses it: a sum of shares of lines of the source files.
-- This view has a row for each known value and each line that it draws on, with the share that it takes.
CREATE VIEW known_inputs AS
SELECT h.run_id, h.account_no, h.component_id, h.initial_state_id,
       CASE h.component_id WHEN {Component.IMMIGRATION} THEN {EXTERNAL} WHEN {Component.IN_MIGRATION} THEN {POOL}
            WHEN {Component.OTHER_GAIN} THEN {ADJUSTMENT} ELSE i.origin_no END AS origin_no,
       CASE h.component_id WHEN {Component.EMIGRATION} THEN {EXTERNAL} WHEN {Component.OUT_MIGRATION} THEN {POOL}
            WHEN {Component.OTHER_LOSS} THEN {ADJUSTMENT} ELSE i.destination_no END AS destination_no,
       CASE WHEN h.component_id = {Component.BIRTHS} THEN h.cohort_id ELSE {NO_AGE} END AS mother_age_id, h.final_age_id,
       i.is_rate, h.share * CASE WHEN h.share_no IS NULL THEN 1 ELSE p.share END * coalesce(b.factor, 1) AS share,
       i.value, i.line, i.age_id, sf.file, h.table_name, i.triangle_id, h.header, i.sex_id,
       h.share AS age_share, p.pool_no, p.region_no AS region_at_risk, p.schedule_id, p.schedule_year, p.stock_id,
       p.stock_age_id, p.weight, p.people, i.part_no, i.source_no, h.source_start_year, h.source_end_year,
       h.share * CASE WHEN h.share_no IS NULL THEN 1 ELSE p.share END AS unbarred_share, coalesce(b.factor, 1) AS barred_factor
FROM account_shares h
JOIN inputs i ON i.study_id = h.study_id AND i.source_no = h.source_no AND i.start_year = h.source_start_year
    AND i.end_year = h.source_end_year AND i.age_id = h.source_age_id AND i.initial_state_id = h.source_state_id
    AND i.triangle_id = h.source_triangle_id
JOIN source_files sf ON sf.study_id = i.study_id AND sf.source_no = i.source_no AND sf.file_no = i.file_no
LEFT JOIN spread_shares p ON p.run_id = h.run_id AND p.account_no = h.account_no AND p.share_no = h.share_no
    AND p.source_sex_id = i.sex_id
    AND p.region_no = CASE WHEN i.origin_no > {EXTERNAL} THEN i.origin_no ELSE i.destination_no END
LEFT JOIN barred_shares b ON b.run_id = h.run_id AND b.account_no = h.account_no AND b.initial_state_id = h.initial_state_id
    AND b.component_id = h.component_id AND b.origin_no = i.origin_no AND b.destination_no = i.destination_no
    AND b.source_sex_id = i.sex_id AND b.source_age_id = i.age_id AND b.source_state_id = i.initial_state_id
    AND b.source_triangle_id = i.triangle_id
WHERE (h.sex_id = i.sex_id OR h.sex_id = {Sex.ALL} OR i.sex_id = {Sex.ALL})
  -- A matrix's rows with an unknown end feed the pool, and only they do.
  AND (h.table_name <> 'migration' OR h.component_id = CASE WHEN i.origin_no = {POOL} THEN {Component.IN_MIGRATION}
       WHEN i.destination_no = {POOL} THEN {Component.OUT_MIGRATION} ELSE {Component.MIGRATION} END)
