"""The encodings, operators and loops that several papers use."""
