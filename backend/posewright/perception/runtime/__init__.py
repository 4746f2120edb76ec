"""Running the image networks on OpenVINO."""
