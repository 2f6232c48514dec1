"""The mathematics of sets: walks, the Lovász extension, α and β, the search for a best set."""
