"""Running a built FMU from C: for the expected outputs that it carries, and to time its steps."""
