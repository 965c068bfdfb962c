"""M'Hallah and Al-Khamis (2012): weighted earliness and tardiness, with idle time."""
