"""The processor time of one step of a conveyor, against its number of slats.

python benchmarks/conveyors.py
"""

from __future__ import annotations

import time

import stockflow as sf

STEPS = 40_000
SLATS = (4, 40, 400, 4_000)
KINDS = {
    "plain": {},
    "linear leak": {"leak": {}},
    "exponential leak": {"leak": {}, "exponential_leak": True},
    "moving transit time": {"transit_time": "slats * (1 + 0.3 * SIN(TIME / slats))"},
    "plain, under RK4": {"method": "rk4"},
    "leak in a zone": {"leak": {"zone": (0.5, 1)}},
}


def belt(leak=None, transit_time="slats", method="euler", **options):
    model = sf.Model(stop=STEPS, dt=1, save_interval=STEPS, method=method)
    model.converter("slats", 1)
    stock = model.conveyor("belt", 100, transit_time=transit_time, **options)
    model.flow("in", "1 + TIME / 1000", target=stock)
    model.flow("out", source=stock)
    if leak is not None:
        model.leak("loss", 1e-4, source=stock, **leak)
    return model


def nanoseconds_a_step(model, slats):
    seconds = []
    for _ in range(5):
        began = time.process_time()
        model.run({"slats": slats})
        seconds.append(time.process_time() - began)
    return min(seconds) / STEPS * 1e9


print(f"{'ns a step, by slats':22}", *(f"{slats:8,}" for slats in SLATS))
for kind, options in KINDS.items():
    model = belt(**options)
    print(f"{kind:22}", *(f"{nanoseconds_a_step(model, slats):8.0f}" for slats in SLATS), flush=True)
