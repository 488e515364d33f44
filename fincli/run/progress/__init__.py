"""How far --state has read each file, whatever has become of its name."""
