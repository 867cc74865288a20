"""Far fields as solvers and antenna ranges export them. See docs/reference/file-formats.md."""
