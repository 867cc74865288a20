"""What a person looks at: the HTML report, plots, printed tables and the demo."""
