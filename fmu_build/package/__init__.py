"""The files of an FMU besides its code: XML, documentation, and the zip that holds them."""
