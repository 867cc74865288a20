"""One reader (`blocks`) and one column mapper (`columns`) for every kind of table."""
