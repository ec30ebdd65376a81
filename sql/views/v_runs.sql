-- Every run, whatever its status.
CREATE VIEW v_runs AS
SELECT r.run_id, r.name, s.name AS study, r.scenario, r.model, r.status, r.settings, r.version, r.started_at,
       r.finished_at, s.version AS study_version,
       -- The run's own, as --set may have changed it. PostgreSQL cannot read JSON that has the character 0.
       CAST(replace(r.settings, '\u0000', '\u0020') AS JSON) ->> 'title' AS title, r.failure
FROM runs r
JOIN studies s ON s.study_id = r.study_id
WHERE r.status <> 'deleted'
