"""One sweep from one file, with one module for each format."""
