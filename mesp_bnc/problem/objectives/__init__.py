"""What is optimised: one objective a file, each behind the protocol of protocol.py."""
