"""The site file: what a mine tells Pitwatch about itself."""
