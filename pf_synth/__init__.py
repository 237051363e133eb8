"""The cheapest product-formula circuit that meets a requested error."""
