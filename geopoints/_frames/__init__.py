"""Where points may fall, behind one interface."""
