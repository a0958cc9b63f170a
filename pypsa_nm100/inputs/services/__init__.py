"""One small file for each download service. `known` lists them."""
