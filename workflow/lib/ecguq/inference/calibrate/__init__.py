"""An ensemble of beats for a recorded one, and how sure it is."""
