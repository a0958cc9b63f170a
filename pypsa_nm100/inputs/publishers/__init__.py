"""One small file for each publisher's conventions. `known` lists them."""
