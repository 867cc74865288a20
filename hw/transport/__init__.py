"""Reaching an instrument: the connection, and the lock that keeps other users away."""
