"""The random numbers of a simulation: Sobol points, the Brownian bridge and each block's draws."""
