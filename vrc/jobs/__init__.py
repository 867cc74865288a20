"""Jobs: all that makes a number in one file, its bands in dB, and the comparison of results."""
