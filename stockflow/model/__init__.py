"""`Model`, the class that users build and run.

Its structure comes from `Blueprint`. Each file here adds a group of methods, starting with `running`. The methods
import the layers below on first use, so that `import stockflow` stays quick.
"""

from __future__ import annotations

from stockflow.model.documents import Documents
from stockflow.model.dynamics import Dynamics
from stockflow.model.editing import Editing
from stockflow.model.exchange import Exchange
from stockflow.model.experiments import Experiments
from stockflow.model.interactive import Interactive
from stockflow.model.pictures import Pictures
from stockflow.model.running import Running
from stockflow.model.sampling import Sampling


class Model(Documents, Running, Pictures, Experiments, Sampling, Dynamics, Exchange, Interactive, Editing):
    """A stock-and-flow model. Add to it with `stock`, `flow` and `converter`, and then `run` it.

    `model[name]` finds a variable, and assigning to it sets the variable's equation. The settings of a run, such as
    `stop` and `dt`, are attributes that can be changed later.

    Args:
        name: The title of the model, which appears in plots and messages.
        start: The time at which a run starts. If it is a date, the model has a calendar: TIME counts from that date,
            and data may be dated.
        stop: The time at which a run stops, or a date in a model with a calendar.
        dt: The length of one step, in the model's time unit.
        time_unit: The unit of time, such as "day" or "year".
        dayfirst: Whether a date such as 01/02/2020 has its day first. It is needed only if no date shows the order.
        method: The solver: "euler", "rk2", "rk4", or one of the adaptive solvers that `run` lists.
        save_interval: The time between the rows of the results. By default every step is kept.
        discrete: Whether the model holds only for Euler steps of its own DT, as one with age classes does. A run
            with another method or DT is then refused.
        mean_flows: Whether RK2 and RK4 report each flow's mean over the step just ended, as STELLA does, instead of
            its value at that instant.
        short_names: Whether a nested module's variables are named `inner.x`, as in STELLA, instead of
            `outer.inner.x`.
        doc: A description of the model.

    Examples:
        >>> model = sf.Model("Pond", stop=2, dt=1, time_unit="year")
        >>> frogs = model.stock("frogs", 100)
        >>> births = model.flow("births", 0.5 * frogs, target=frogs)
        >>> model.run()["frogs"].tolist()
        [100.0, 150.0, 225.0]
    """
