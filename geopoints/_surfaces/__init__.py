"""Values that vary from place to place, behind one interface."""
