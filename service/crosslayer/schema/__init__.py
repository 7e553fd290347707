"""Wire models, units and limits. Imports pydantic and numpy, and nothing heavier."""
