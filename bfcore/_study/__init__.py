"""The study: reading it, checking it, and turning it into the objects underneath."""
