"""The parts of ``make course``. tools/course.py puts them together."""
