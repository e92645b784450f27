"""The two JSON formats: problems and solutions."""
