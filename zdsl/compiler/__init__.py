"""From a syntax tree and its logs to a Problem. The only place that uses SymPy."""
