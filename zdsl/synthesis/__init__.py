"""From a Problem to a Result: one file for each method, and one for each goal."""
