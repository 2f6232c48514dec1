"""The mathematics of set functions: walks, the Lovász extension, α and β, and minimisation."""
