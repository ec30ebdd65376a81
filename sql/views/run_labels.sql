-- A short name for each run that no other has, such as "4 synthetic (low_immigration)", for the legends of charts.
-- A run of a scenario is by default named "study/scenario", and the label does not say that twice.
CREATE VIEW run_labels AS
SELECT run_id,
       run_id || ' ' || CASE WHEN scenario IS NULL THEN name
                             WHEN right(name, length(scenario) + 1) <> '/' || scenario THEN name || ' (' || scenario || ')'
                             ELSE left(name, length(name) - length(scenario) - 1) || ' (' || scenario || ')' END AS run_label
FROM runs
