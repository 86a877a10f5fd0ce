"""How much each parameter matters: near its value (`elasticities`), or over a range (`sobol`)."""
