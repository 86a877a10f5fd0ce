"""Survey."""

import stockflow as sf

model = sf.Model("Survey", start=0, stop=1, dt=0.1, time_unit="year")

sex = model.dimension("sex", ["female", "male"])
site = model.dimension("site", 3)
year = model.dimension("year", range(1970, 1973))
length = model.dimension("length", ["10", "20", "40"])
patch = model.dimension("patch", ["north", "south"])

seals = model.stock("seals", [[5, 6, 7], [1, 2, 3]], dims=(sex, length))
frogs = model.stock("frogs", {"north": 10, "south": 20}, dims=patch)

mortality = model.converter("mortality", {"10": 0.3, "20": 0.2, "40": 0.1}, dims=length)
model.converter("large", seals.sel(sex="female").sel(length="40") + seals.sel(length="20").sum())
effort = model.converter("effort", (year - 1969) * site, dims=(year, site))
model.converter("late effort", effort.sel(year=slice(1971, 1972)).sum())
model.converter("first effort", effort.sel(year=1970).sum())

model.flow("deaths", mortality * seals, source=seals)
model.flow("moving", [[0, 3], [1, 0]], source=frogs, target=frogs, dims=(patch, patch))
