"""How uncertainty is estimated from a campaign, propagated and summarised."""
