"""RF power meters and sensors."""
