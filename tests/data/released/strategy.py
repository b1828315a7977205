def strategy(state):
    return state.indicators >= 0.5 * state.indicators.max(), 4
