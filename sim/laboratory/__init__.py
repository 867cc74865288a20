"""The errors of an imperfect laboratory, drawn from the sizes in a `vrc.Lab`."""
