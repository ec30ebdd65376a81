-- Each estimated cell beside its operands: people = (total - rest) * base * share.
-- A balanced cell has two rows, for the model's estimate and for its scaling.
-- With history = "totals", projected periods have no rows here.
CREATE VIEW v_cell_operands AS
SELECT run_id, period, sex, cohort, initial_state, origin, final_state, destination, final_age, mother_age,
       stage, people, method, equation, total, rest, base, share, risk, deaths_per_survivor, recomputed,
       period_kind, start_year, end_year, age_from, age_to, start_date, end_date, origin_name, destination_name
FROM cell_operands
