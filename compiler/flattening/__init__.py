"""From a tree of models to one list of variables and equations."""
