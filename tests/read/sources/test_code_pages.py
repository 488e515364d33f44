"""Names in text that is not UTF-8. A word or two may fit several code pages, hence the warning."""

import pytest


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        *((name, "cp1252") for name in ("Nestlé", "£10", "ÅÄÖ", "é", "Größe")),
        ("Сбербанк Газпром ЛУКОЙЛ", "cp1251"),
        ("浦发银行 贵州茅台 中国平安", "gbk"),
    ],
)
def test_names_are_read_in_their_code_page(cli, names, encoding):
    text = "sym,price,size\n" + "".join(f"{name},10,2\n" for name in names.split())
    ran = cli("vwap t.csv", t=text.encode(encoding))
    assert ran.texts("sym") == sorted(names.split())
    assert "[text-guess]" in ran.err
