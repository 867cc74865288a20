"""The engines. Each gives the scattering matrix of the chamber between ideal antennas."""
