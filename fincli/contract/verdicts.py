"""What becomes of each kind of finding. Scripts rely on the names, which --allow takes.

Where one name has several verdicts, a word after a slash tells the situations apart.
"""

from enum import Enum


class Verdict(Enum):
    MEND = "mend"  # the file's own evidence leaves one right reading, which is taken
    STOP = "stop"  # the number is probably wrong, and only the user can say how
    TELL = "tell"  # the number is right as defined, though something is missing from it


_CASES = {
    Verdict.MEND: """
        bar-time book-after-trade derived-rows inverse-contract level-order missed-time
        money-mismatch negative-sizes/by-side no-quote/stale not-trades odd-file/totals order-terms
        repeated-rows resting-side revised-fills running-total stand-in-values time-offset
    """,
    Verdict.STOP: """
        book-after-trade/fading clock-offset crossed-quotes/most derived-rows/unsure feed-gap/most
        feed-gap/no-snapshot inverse-contract/unsure late-events lot-size missed-arrival
        missed-time/unsure mixed-instruments mixed-venues money-mismatch/unsure negative-sizes
        no-direction/most no-match/most no-multiplier no-quote/most not-trades/unsure
        odd-events/most odd-fees odd-file/lost-digits odd-orders order-identity order-terms/unsure
        past-midnight price-scale price-step repeated-hour repeated-rows/unsure
        revised-fills/counted rewritten-file rows-of-levels running-total/unsure running-vwap
        selected-events stale-last-trade stand-in-values/unsure time-guess time-offset/unsure
        two-spellings
    """,
    Verdict.TELL: """
        bad-rows crossed-quotes feed-gap idle-flag late-events/later-run missed-time/in-orders
        missing-values mixed-currencies mixed-instruments/few-rows no-direction no-match
        no-multiplier/stated no-quote no-such-symbol odd-events odd-file odd-orders/no-arrival
        repeated-rows/shared-id revised-fills/stray running-total/falls slow-kernels text-guess
        thin-book time-guess/shown
    """,
}
VERDICTS = {case: verdict for verdict, cases in _CASES.items() for case in cases.split()}
NAMES = sorted({case.partition("/")[0] for case in VERDICTS})
