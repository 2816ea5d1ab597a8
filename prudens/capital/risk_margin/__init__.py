"""The risk margin: the future SCRs, and the cost of holding them."""
