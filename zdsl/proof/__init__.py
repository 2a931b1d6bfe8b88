"""Proving or refuting a claim in rational arithmetic. Nothing here imports synthesis.

A proof rests on ``check``, ``contraction``, ``shape``, ``plants`` and ``polyhedron``. Whatever
``hints`` says is checked there, and ``witness`` only ever refutes.
"""
