"""What a campaign shows about its chamber: decay time, independent samples, uniformity."""
