"""Two inputs on different clocks. It is judged in `market/quotes/`, where trades meet quotes."""

from fincli.read.checks.check import Check, Example

CHECK = Check(
    name="clock-offset",
    finds="Under half of 5 or more trades or fills lie within 3 spreads of their mid, and a shift"
    " of whole or half hours brings nine in ten there; or most meet a quote over 15 minutes old, "
    "and such a shift finds new ones that are closer",
    why="each meets the quote of another hour",
    settled_by="`--input-tz` for each input",
    example=Example(
        command="effective-spread --quotes q.csv --window all",
        trips="time,price,size\n"
        + "".join(f"2024-03-04 {n + 2}:01,{10 * n}.02,1\n" for n in range(10, 15)),
        sound="time,price,size\n"
        + "".join(f"2024-03-04 {n}:01,{10 * n}.02,1\n" for n in range(10, 15)),
        quotes="time,bid,ask\n"
        + "".join(f"2024-03-04 {n}:00,{10 * n},{10 * n}.02\n" for n in range(10, 17)),
        advice="--input-tz trades=UTC --input-tz quotes=UTC-02:00",
        right={"effective_spread": [0.02]},
    ),
)
