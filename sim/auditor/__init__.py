"""The audit of a day. It reads the event log alone, and shares no code with agents or checker."""
