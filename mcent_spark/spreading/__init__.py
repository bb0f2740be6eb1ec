"""SIR epidemics on the simple graph."""
