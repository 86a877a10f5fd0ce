"""Reading a value's past at any instant, for a solver in continuous time.

The solver records the past in *pieces*, each a polynomial of degree 4. Pieces are grouped in *epochs*, between which a
recorded value jumps. The epoch that a reading lies in is found with `floor`, so the solver treats it as a switch.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from stockflow.network.equations import Equation, Past
from stockflow.network.site import Site
from stockflow.program.arithmetic import polynomial
from stockflow.program.clock import DT, LAST_STEP, ON_GRID, TIME
from stockflow.program.iteration import iterate
from stockflow.program.terms import Index, Role, Term, clamp, floor, free_indices, maximum, minimum, select, term

_POWERS = 5


def value_before(site: Site, input: Term, duration: Term, initial: Term) -> Term:
    """`input` as it was `duration` ago, which must be above 0. Before the site's own start it is `initial`."""
    past = site.network.past = site.network.past or _new_past(Site(site.network, ":past", None))
    tape = site.along(Index(_POWERS), Index(past.starts.extents[0])).cell(Role.MEMORY, "pieces")
    past.tracks.append(Equation(tape.at(0, 0), now := site.formula(input)))

    common = site.over(tuple(free_indices(duration)))
    past.durations.append(lag := common.formula(duration))
    began = site.over(()).at_start(TIME)
    has_begun = common.formula(lag + began <= TIME) > 0
    then = common.formula(select(has_begun, TIME - lag, began))
    sought = common.formula(
        then + ON_GRID * 1e-13 * (abs(began) + LAST_STEP * DT)
    )  # a row at a jump shows the new side

    site.network.opaque.add((nearest := common.formula(_piece_at(past, sought))).buffer)
    own = past.epochs[nearest,]
    opening, closing = past.epoch_starts[own,], past.epoch_starts[own + 1,]
    epoch = common.formula(floor(own + (sought - opening) / (closing - opening)))
    past.waits.append(common.formula(select(has_begun, past.epoch_starts[epoch + 1,] - then, math.inf)))

    piece = common.formula(clamp(nearest, past.epoch_pieces[epoch,], past.epoch_pieces[epoch + 1,] - 1))
    site.network.opaque.add(piece.buffer)
    fraction = common.formula((then - past.starts[piece,]) / past.lengths[piece,])
    recorded = site.formula(polynomial([tape.at(power, piece) for power in range(_POWERS)], fraction))
    past.readings.append(Equation(recorded, now))
    return site.formula(select(has_begun, recorded, initial), initial=initial)


class _Range(NamedTuple):
    first: Term
    stop: Term


def _piece_at(past: Past, time: Term) -> Term:
    def halve(pieces: _Range) -> _Range:
        middle = floor((pieces.first + pieces.stop) * 0.5)
        has_begun = past.starts[middle,] <= time
        return _Range(select(has_begun, middle, pieces.first), select(has_begun, pieces.stop, middle))

    return iterate(_Range(term(0), past.count), lambda pieces: pieces.stop - pieces.first > 1, halve, most=64).first


def _new_past(site: Site) -> Past:
    count = site.memory(0)
    along = site.along(Index(site.extent(maximum(count + Past.SPARE, minimum(2 * LAST_STEP + 64, 1024)))))
    starts, lengths, epochs, epoch_starts, epoch_pieces = (along.cell(Role.MEMORY, "list").buffer for _ in range(5))
    return Past(count, site.memory(0), starts, lengths, epochs, epoch_starts, epoch_pieces)
