"""Speed, memory and calibration studies: `python -m bench` runs the speed ones."""
