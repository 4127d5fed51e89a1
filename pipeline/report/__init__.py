"""The HTML report and the CSV file that end a run."""
