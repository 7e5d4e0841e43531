from collections import Counter

from scipy import stats


def assert_frequencies(drawn, chances):
    """A chi-squared test, which a correct sampler fails for one seed in a million."""
    counts, chances = Counter(drawn), {outcome: chance for outcome, chance in chances.items() if chance}
    assert counts.keys() <= chances.keys()
    total = counts.total()
    common = [outcome for outcome, chance in chances.items() if chance * total >= 10]
    observed, expected = [counts[o] for o in common], [chances[o] * total for o in common]
    # The rare outcomes count as one.
    observed.append(total - sum(observed))
    expected.append(max(total - sum(expected), 1))
    statistic = sum((seen - due) ** 2 / due for seen, due in zip(observed, expected))
    assert stats.chi2.sf(statistic, len(common)) > 1e-6
