"""From the text of a model to a tree with source spans."""
