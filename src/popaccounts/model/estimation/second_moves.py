"""Keeps repeated moves out of barred cells.

Someone who marries and then divorces goes from single to divorced. If that cell is barred, the second move is handed to
someone who was married at the start, and who would have stayed so. The first person then ends the period married.
Every move is still made, and every stock, death and exposure is as it was.
"""

from popaccounts.model.arrays import Flags, Floats, ratio

MOST_MOVES = 1000
"""Of one person. Each pass undoes one, and few people have made more than a handful."""


def hand_over(survivors: Floats, dead: Floats, time: Floats, hazard: Floats, barred: Flags, dust: float) -> None:
    """Empty the `barred` cells of `survivors` and `dead`, in place. All arrays are (accounts, zones, zones).

    `time` is what those who start in each zone spend in each, and `hazard` the rate of each move. Together they say
    from where the people of a cell made their last move. The closure then takes those who stand in from the stayers.
    """
    arrivals = time @ hazard
    for cells in (dead, survivors):
        for _ in range(MOST_MOVES):
            per_arrival = ratio(cells * barred, arrivals)
            is_done = (cells * barred).max(initial=0) < dust
            cells[barred] = 0
            if is_done:
                break
            cells += hazard * (time.swapaxes(1, 2) @ per_arrival)
            # The state that they came from may be barred to them too, and is then undone in the next pass.
            survivors += time * (per_arrival @ hazard.swapaxes(1, 2))
    survivors[barred] = 0
