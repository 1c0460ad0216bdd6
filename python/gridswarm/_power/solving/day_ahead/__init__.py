"""The exact method of a day ahead: storage, profiles, shedding, a network over many steps, and outages."""
