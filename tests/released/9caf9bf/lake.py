"""Lake."""

import stockflow as sf

model = sf.Model("Lake", start=0, stop=2, dt=0.1, time_unit="year")

kind = model.dimension("kind", ["perch", "pike"])

fish = model.stock("fish", {"perch": 100, "pike": 10}, dims=kind, units="fish")

warmth = model.graphical("warmth", sf.TIME, x=[0, 0.7, 2], y=[1, 1.4, 0.9])
weather = model.converter("weather", sf.uniform(0.5, 1.5))
rate = model.converter("rate", 0.3)
effort = model.converter("effort", 0.1)

model.flow("births", rate * fish * warmth * weather, target=fish)
model.flow("catch", effort * sf.delay(fish, 0.3) + sf.step(1, 0.6) + sf.TIME / 10, source=fish)

model.stop_when(fish.sum() > 300, "crowded")
