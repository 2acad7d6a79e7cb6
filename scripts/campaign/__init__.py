"""Random small problems, set against enumeration in high precision. Run it with run.py."""
