"""The ground floor: campaigns, plans, benches, results, notices, errors, units and curves."""
