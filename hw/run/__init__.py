"""A plan run on a bench, with a journal from which it can be resumed."""
