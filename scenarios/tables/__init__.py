"""Reading the files that people edit: tables in CSV or Excel, and TOML."""
