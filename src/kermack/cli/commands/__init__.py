"""One module for each command, under its name.

A module has a docstring (its help), `configure(parser)` and `run(args)`. It imports the library
inside `run`, so that `kermack --help` loads nothing heavy.
"""

# The order in which `kermack --help` lists them. A command that is missing here is not offered.
GROUPS = {
    "start here": ("demo", "serve", "models", "show"),
    "simulate": ("simulate", "network", "master-equation", "reed-frost", "convergence"),
    "analyse": ("analyse", "identifiability", "phase-portrait", "bifurcation", "lyapunov"),
    "fit and forecast": ("data", "fit", "report", "compare-fits", "rt", "forecast", "backtest"),
    "decide": ("compare", "threshold", "sweep", "sensitivity"),
    "estimate quickly": (
        *("unreported", "seiru", "early-growth", "logistic-growth"),
        *("fatality", "generation-time", "bernoulli"),
    ),
}
