"""Whether efficiencies agree: from jobs, saved results, or the curves of other methods."""
