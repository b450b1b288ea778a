"""Variables, parameters, calibration, equations and ready-made blocks."""
