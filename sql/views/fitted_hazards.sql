-- The hazards that each iteration fitted, with what follows from them for one region. With lam the sum of the two,
-- `time_at_home` is H(lam, 0), and `emigrant_risk` is the emigrants who die for each who survives.
CREATE VIEW fitted_hazards AS
SELECT run_id, account_no, iteration, initial_state_id, region_no, death_hazard, leaving_hazard, mean_hazard, time_at_home,
       time_at_home / (
           {survival_across_move}
       ) - 1 AS emigrant_risk
FROM (
    SELECT run_id, account_no, iteration, initial_state_id, region_no, death_hazard, leaving_hazard, mean_hazard,
           a, death_hazard AS b, from_birth,
           {survival_across_move}
           AS time_at_home
    FROM (
        SELECT h.*, death_hazard + leaving_hazard AS a, CAST(0 AS DOUBLE PRECISION) AS b,
               initial_state_id = {InitialState.BORN} AS from_birth
        FROM hazards h
    ) h
) h
