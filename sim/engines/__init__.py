"""The engines. Each gives the scattering matrix of the chamber between ideal antennas.

Their packages import nothing, so that one engine can use a part of another without loading it.
"""
