-- The share of the cell c that belongs to the mothers of the row s of mother_shares.
CASE WHEN c.final_state_id = {FinalState.DIED} THEN s.of_deaths
     WHEN c.origin_no = c.destination_no THEN s.of_stayers ELSE s.of_births END
