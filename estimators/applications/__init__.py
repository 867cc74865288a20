"""Other uses of a chamber: its validation, radiated power, diversity and radar cross-section."""
