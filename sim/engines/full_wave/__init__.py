"""The full-wave engine: Maxwell's equations in the chamber, on Yee's grid."""
