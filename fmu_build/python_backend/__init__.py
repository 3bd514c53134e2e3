"""FMUs that run the reference solver in Python, through PythonFMU."""
