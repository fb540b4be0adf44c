"""Blocks for nonlinear control: the optimal-control problem, its two solvers and the UKF."""
