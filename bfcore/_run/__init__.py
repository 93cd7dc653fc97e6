"""Re-running chapters with a study, and building them into a report folder."""
