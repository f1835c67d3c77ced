"""CG, column generation: an allocation, and a proven bound on every total. docs/bound.md has the proof.

From the top: `solver` runs the stages, `prices` finds channel prices, and `programs` holds what HiGHS solves. At given
prices, `surplus` and `listing` search each tenant's `bundles`, by way of its `worth` and the `knapsack`.
"""
