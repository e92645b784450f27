"""The dispatcher's pages and their figures: one schedule, or one simulated day."""
