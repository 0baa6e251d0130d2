"""Times POT's network simplex for exact.R, with enough iterations to finish."""
import re

import ot

from exchange import measure, number, read, write

a, b, cost = read("a"), read("b"), read("cost")
plan, seconds = measure(lambda: ot.emd(a, b, cost, numItermax=2**31 - 1), number("budget"))
write(seconds=seconds, cost=(plan * cost).sum(), version=re.findall(r"\d+", ot.__version__)[:3])
