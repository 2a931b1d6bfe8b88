"""From a Result to what people and programs read."""
