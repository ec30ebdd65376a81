-- Every run, whatever its status.
CREATE VIEW v_runs AS
SELECT r.run_id, r.name, s.name AS study, r.scenario, r.model, r.status, r.settings, r.version, r.started_at,
       r.finished_at, s.version AS study_version, s.title, r.failure
FROM runs r
JOIN studies s ON s.study_id = r.study_id
WHERE r.status <> 'deleted'
