"""The correction for few modes. The published formulas are of first order in τ/t_H.

There is one model. `random_matrix` gives the shape g of a profile from the share T that each port
absorbs, and `model` gives what a fitted line or an area makes of that shape. The other modules only
say which ports a method has.
"""
