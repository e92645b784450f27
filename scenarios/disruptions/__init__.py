"""What can go wrong on a day."""
