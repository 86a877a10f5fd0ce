"""How often must a rescued seal be given an antibiotic? All the numbers are assumed, and describe no real drug."""

import matplotlib.pyplot as plt
import numpy as np

import stockflow as sf

EFFECTIVE = 4  # mg/L

model = sf.Model("Dosing", stop=120, dt=0.25, method="auto", time_unit="hour")

gut = model.stock("drug in gut", 0, units="mg")
body = model.stock("drug in body", 0, units="mg")

absorption_rate = model.converter("absorption rate", 0.9, units="1/hour")
elimination_rate = model.converter("elimination rate", 0.06, units="1/hour")
volume = model.converter("volume", 40, units="L", doc="The volume through which the drug spreads.")
model.converter("concentration", body / volume, units="mg/L")

model.flow("absorption", absorption_rate * gut, source=gut, target=body, units="mg/hour")
model.flow("elimination", elimination_rate * body, source=body, units="mg/hour")

loading_dose = model.converter("loading dose", 300, units="mg", bounds=(0, 600))
daily_amount = model.converter("daily amount", 400, units="mg/day", bounds=(0, 800))
interval = model.converter("interval", 12, units="hour", bounds=(4, 48))
dose = model.converter("dose", daily_amount * interval / 24, units="mg")

model.event("loading", sets={gut: gut + loading_dose}, at=0)
model.event("dosing", sets={gut: gut + dose}, every=interval, first=interval, last=96)


def plot():
    figure, axes = plt.subplots(figsize=(9, 3.4), layout="constrained")
    for row, hours in enumerate((8, 24)):
        results = model.run({"interval": hours})
        [line] = axes.plot(results.time, results["concentration"], label=f"every {hours} hours")
        times = results.events["time"]
        axes.plot(times, np.full(len(times), 0.4 + 0.5 * row), "^", color=line.get_color(), markersize=4)
    axes.axhline(EFFECTIVE, color="grey", linestyle=":", label="least that works")
    axes.set(title="The same daily amount, in small or large doses", xlabel="hours", ylabel="concentration (mg/L)")
    axes.set(xticks=range(0, 121, 24), ylim=(0, None))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def check():
    # The model is linear, so each dose adds a curve of its own. These doses fall between the rows of the results.
    results = model.run({"interval": 7.1})
    exact = np.zeros_like(results.time)
    for time, amount in [(0, 300), *((7.1 * number, 400 * 7.1 / 24) for number in range(1, 14))]:
        since = np.maximum(results.time - time, 0)
        exact += amount / 40 * 0.9 / (0.9 - 0.06) * (np.exp(-0.06 * since) - np.exp(-0.9 * since))

    found = results["concentration"]
    print(f"Peak after {len(results.events)} doses: {found.max():.5f} mg/L, and {exact.max():.5f} by the formula")
    np.testing.assert_allclose(found, exact, rtol=1e-6)


if __name__ == "__main__":
    check()
    plot()
    plt.show()
