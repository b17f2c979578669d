"""Speed and memory, each as a ratio taken in one run. A module's `measure` gives its figures."""
