"""The simulated car and receiver. They meet the rest of vitl only as frames and sentences."""
