"""Listed options: quotes, implied volatilities, Fourier prices and calibration."""
