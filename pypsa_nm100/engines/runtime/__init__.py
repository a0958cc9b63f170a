"""What every engine needs around a solve: its options, its clock, its log and Ctrl-C."""
