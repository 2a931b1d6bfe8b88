"""Linear programs: Pyomo models, warm-started support programs, and the solvers behind both."""
