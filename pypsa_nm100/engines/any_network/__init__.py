"""Any PyPSA network's model, solved as it stands, with nothing of nm100's added."""
