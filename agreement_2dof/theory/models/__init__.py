"""Matrix models of linear systems, plants, delays and graphs."""
