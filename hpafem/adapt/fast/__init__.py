"""The default method: hp-AFEM with big steps, steered by the guaranteed bound."""
