"""One module for each chapter of `contents`. Its `draw` gives the values that the text shows."""
