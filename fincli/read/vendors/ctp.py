"""China's futures exchanges, through CTP."""

from fincli.read.layout import SHANGHAI, Layout

_VOLUME = "has only a cumulative volume, which is not the size of a trade. Get a trade file"

LAYOUTS = (
    *(
        Layout(
            "ctp",
            f"CTP futures snapshots, {language} headings",
            header=(time, millis),
            columns={"time": (time,), "millis": (millis,), "date": dates},
            zone=SHANGHAI,
            zero_is_no_quote=True,
            refusals={"trades": _VOLUME},
        )
        for language, time, millis, dates in (
            ("English", "UpdateTime", "UpdateMillisec", ("ActionDay", "TradingDay")),
            ("Chinese", "最后修改时间", "最后修改毫秒", ("业务日期", "日期", "交易日")),
        )
    ),
)
