"""The last stage of input: from what was loaded, and the options, to validated problems."""
