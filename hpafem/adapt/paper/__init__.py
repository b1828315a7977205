"""hp-AFEM to the letter of the paper."""
