"""The cavity engine: a sum over resonances, which assumes none of the estimators' formulas."""
