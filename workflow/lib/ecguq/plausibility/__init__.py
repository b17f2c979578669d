"""Whether a model can be a person. What is impossible is refused, and what is unusual warned of."""
