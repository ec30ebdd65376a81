-- The known values, with each count of births under the state that its children start in.
-- That is the mother's own, as in `knowns`, unless the run has the setting states.born_into.
CREATE VIEW placed_knowns AS
SELECT k.run_id, k.account_no, k.component_id, k.initial_state_id, k.mother_age_id, k.final_age_id, k.is_rate,
       CASE WHEN k.component_id = {Component.BIRTHS} AND NOT k.is_rate THEN coalesce(z.born_into_no, k.origin_no)
            ELSE k.origin_no END AS origin_no,
       z.born_into_no, k.value
FROM knowns k LEFT JOIN run_states z ON z.run_id = k.run_id
