"""Specs inside documents. Markdown, Sphinx, MkDocs and IPython all go through `spec.py`."""
