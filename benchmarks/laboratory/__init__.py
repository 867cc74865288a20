"""What the errors of a laboratory cost each method, and whether the budget counts them."""
