"""Read the axes and values of a look-up table from a text file or a workbook."""
