"""From log files and arrays to transitions."""
