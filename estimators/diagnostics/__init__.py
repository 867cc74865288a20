"""What a campaign tells about its chamber: decay time, independent samples, uniformity."""
