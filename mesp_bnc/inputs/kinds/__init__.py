"""Tables to loaded data. A kind is one file with `FORM` and `load`, and its place in `loading.KINDS`."""
