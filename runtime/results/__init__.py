"""What a run leaves behind: the recording, the report and CSV files."""
