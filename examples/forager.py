"""When should a forager leave a patch that it is emptying? The animal and all its numbers are made up."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import lambertw

import stockflow as sf

model = sf.Model("Patch forager", stop=60, dt=0.1, method="auto", time_unit="minute")

kind = model.dimension("kind", 3)
richness = model.converter("richness", [160, 60, 100], dims=kind, units="kJ")
attack = model.converter("attack rate", 0.2, units="1/minute")
travel_time = model.converter("travel time", 4, units="minute")
longest = model.converter("longest stay", 60, units="minute")


def profit(stay, price):
    """What a visit gains, less what the time is worth."""
    return richness * (1 - sf.exp(-attack * stay)) - price * (stay + travel_time)


def best_profit(price):
    return profit(sf.argmax(lambda stay: profit(stay, price), 0, longest), price).sum()


# Time is worth the long-run rate of gain. At that price, a round of the best visits just breaks even.
giving_up = model.converter("giving up rate", sf.root(best_profit, 0, attack * richness.max()), units="kJ/minute")

patch = model.stock("patch", 1, units="dimensionless")
food = model.stock("food", richness[1], units="kJ")
eaten = model.stock("eaten", 0, units="kJ")
is_away = model.stock("is away", 0, units="dimensionless")
journey = model.stock("journey", travel_time, units="minute")

model.flow("feeding", (1 - is_away) * attack * food, source=food, target=eaten, units="kJ/minute")
model.flow("travel", is_away, source=journey, units="minute/minute")

following = patch % 3 + 1
model.event("leave", sets={is_away: 1}, when=~is_away & (attack * food < giving_up))
model.event(
    "arrive", sets={is_away: 0, journey: travel_time, patch: following, food: richness[following]}, when=journey <= 0
)


def plot():
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    results = model.run(dt=0.01)
    rate = results["giving up rate"][0]
    left.plot(results.time, results["feeding"], label="feeding")
    left.axhline(rate, color="0.4", linestyle="--", label="giving up rate")
    left.set(title="It leaves every patch at the same rate", xlabel="minute", ylabel="intake (kJ/minute)", ylim=(0, 42))
    left.legend(loc="upper left", ncols=2)

    right.plot(results.time, results["eaten"], label="eaten")
    right.plot(results.time, rate * results.time, color="0.4", linestyle="--", label="at the giving up rate")
    right.set(title="That is also its long-run rate of gain", xlabel="minute", ylabel="energy (kJ)")
    right.legend()
    return figure


def check():
    # For this gain curve, the theorem has an exact answer in Lambert's W function.
    food, attack, travel = np.array([160, 60, 100]), 0.2, 4
    spread = np.log(food / food.mean()).mean()
    rate = attack * food.mean() / -lambertw(-np.exp(-1 - attack * travel - spread), -1).real
    stays = np.log(attack * food / rate) / attack

    results = model.run(rtol=1e-10, atol=1e-10)
    print(f"Giving up rate: {results['giving up rate'][0]:.6f} kJ/minute, and {rate:.6f} by the theorem")
    np.testing.assert_allclose(results["giving up rate"], rate, rtol=1e-12)

    # The events of the first round alternate between leaving and arriving.
    spells = np.diff(results.events["time"][:6], prepend=0)
    print(f"Stays: {spells[::2].round(4)} minutes, and {stays.round(4)} by the theorem")
    np.testing.assert_allclose(spells[::2], stays, rtol=1e-7)
    np.testing.assert_allclose(spells[1::2], travel, rtol=1e-7)

    gained = np.interp(spells.sum() - travel / 2, results.time, results["eaten"]) / spells.sum()
    print(f"Mean rate of gain over the round: {gained:.6f} kJ/minute")
    np.testing.assert_allclose(gained, rate, rtol=1e-7)


if __name__ == "__main__":
    check()
    plot()
    plt.show()
