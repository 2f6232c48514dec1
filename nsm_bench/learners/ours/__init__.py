"""Our own learners. None needs L, the horizon or the delays."""
