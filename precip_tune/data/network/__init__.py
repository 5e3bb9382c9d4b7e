"""Networks of stations, their positions and regions, and a catchment's mean precipitation."""
