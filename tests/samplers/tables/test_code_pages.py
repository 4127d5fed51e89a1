import locale

import pytest

from samplers.errors import BadInput
from samplers.tables.text import decode

ASIAN = {
    "gbk": "长度 宽度 压力 温度 时间 直径 模量 载荷 厚度 密度 长 宽 高 力 厚 管径D 系数k 弹性模量",
    "cp932": "長さ 幅 高さ 荷重 圧力 温度 厚さ 密度 ヤング率 直径 時間 質量 速度 板厚t バネ 外径",
    "cp949": "길이 폭 하중 압력 온도",
    "cp950": "長度 寬度 壓力 溫度",
}
WESTERN = (
    "Länge Größe Maß pressão tensões Ação épaisseur Été créée Ø Øre Höhe año "
    "Škoda Œuvre Übermaß T(°C) m² m³/s µm "
    "N·m m²·K ±5 ±µ “load” d\u2019eau «été» € Å ½ ‰ à Löß päästö œil ÉTÉ N/mm² a\u2013b"
)


def table(name, encoding):
    return f"name,low,high\n{name},0,1\n".encode(encoding)


@pytest.mark.parametrize("encoding", ASIAN)
def test_an_asian_name_is_refused_here_and_read_on_its_own_windows(encoding, monkeypatch):
    garbled = []
    for name in ASIAN[encoding].split():
        try:
            garbled.append((name, decode(table(name, encoding), "a.csv")))
        except BadInput as error:
            refusal = str(error)
    assert garbled == []
    assert "Save it as UTF-8" in refusal
    monkeypatch.setattr(locale, "getencoding", lambda: encoding.replace("gbk", "cp936"))
    for name in ASIAN[encoding].split():
        assert decode(table(name, encoding), "a.csv") == table(name, "utf-8").decode()


def test_western_names_are_still_read():
    for name in WESTERN.split():
        assert decode(table(name, "cp1252"), name) == table(name, "utf-8").decode()
