"""A folder of sweep files as a campaign, and a campaign as such a folder."""
