"""`Model`: a thin front over the layers below, which load only when first used."""

from __future__ import annotations

from stockflow.model.dynamics import Dynamics
from stockflow.model.editing import Editing
from stockflow.model.exchange import Exchange
from stockflow.model.experiments import Experiments
from stockflow.model.interactive import Interactive
from stockflow.model.pictures import Pictures
from stockflow.model.running import Running


class Model(Running, Pictures, Experiments, Dynamics, Exchange, Interactive, Editing):
    """A stock-and-flow model. Add to it with `stock`, `flow` and `converter`, then `run` it."""
