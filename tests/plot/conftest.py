from matplotlib import pyplot

pyplot.switch_backend("agg")
