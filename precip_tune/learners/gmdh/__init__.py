"""The group method of data handling: networks of small polynomials, grown layer by layer."""
