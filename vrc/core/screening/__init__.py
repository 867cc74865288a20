"""The search for accidents during a run. The estimators and `vrc.hw.measure` share it."""
