"""The methods from beyond the paper, which show what is left to gain."""
