"""The solves that do not depend on the source."""
