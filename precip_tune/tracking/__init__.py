"""Studies, runs and registered models in MLflow."""
