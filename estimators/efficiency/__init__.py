"""The methods that measure the efficiency of an antenna."""
