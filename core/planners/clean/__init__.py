"""Clean's stages (Spikes, Smooth and Loop), and the findings of Check that they mend."""
