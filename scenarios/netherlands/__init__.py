"""A generated weekday on the Dutch railways. ``docs/netherlands.md`` says what in it is real."""
