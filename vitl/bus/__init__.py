"""Demands and car states to frames and back, and the CAN and FlexRay links that carry them."""
