"""Every layout is written from the same quotes, and must give them back."""

import datetime as dt
import io
import re

import openpyxl
import pytest

from cppi.errors import CppiError, InvalidInput
from cppi.files.chains.reader import read_chain_file
from cppi.schemas.surfaces import SurfaceOptions
from tests.support.data import real_file

FRIDAY = dt.date(2022, 2, 4)
ROWS = [
    (expiry, strike, 4700.5 - strike + extra, strike - 4199.75 + extra)
    for expiry, extra in ((dt.date(2022, 3, 4), 10), (dt.date(2022, 6, 17), 90))
    for strike in (4400, 4500, 4600)
]
OPTIONS = [(day, strike, side, bid) for day, strike, *bids in ROWS for side, bid in zip("CP", bids, strict=True)]
EXPECTED = sorted((day, strike, "call" if side == "C" else "put", bid, bid + 1.5) for day, strike, side, bid in OPTIONS)
CBOE_HEADER = "Expiration Date,Calls,Last Sale,Net,Bid,Ask,Volume,IV,Strike,Puts,Last Sale,Net,Bid,Ask,Volume,IV"


def occ(day, side, strike, root="SPXW"):
    return f"{root}{day:%y%m%d}{side}{1000 * strike:08}"


def cboe(stamp="Date: February 5, 2022 at 8:09 PM EST", written="{:%a %b %d %Y}".format, root="SPXW"):
    lines = [
        f"{written(day)},{occ(day, 'C', strike, root)},0,0,{call},{call + 1.5},7,0.2,{strike}.00,"
        f"{occ(day, 'P', strike, root)},0,0,{put},{put + 1.5},7,0.2"
        for day, strike, call, put in ROWS
    ]
    return "\n".join(
        ["", "S&P 500,Last: 4500.53,Change:  23.09", f'"{stamp}",Bid: 4420.5,Ask: 4615.4', CBOE_HEADER, *lines]
    )


def one_a_row(header, line, options=OPTIONS):
    return "\n".join([header, *(line(*option) for option in options)]) + "\n"


def broker(options=OPTIONS, written="{:%Y%m%d}".format):
    return one_a_row("Expiry,Strike,Right,Bid,Ask", lambda d, k, s, b: f"{written(d)},{k},{s},{b},{b + 1.5}", options)


def read(content, **options):
    return read_chain_file(content.encode() if isinstance(content, str) else content, SurfaceOptions(**options))


def quotes(chain):
    listed = chain.inline().quotes
    return sorted(zip(listed.expiry, listed.strike, listed.type, listed.bid, listed.ask, strict=True))


def continental(text):
    return text.replace(",", ";").replace(".", ",")


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def optionmetrics(scale=1000, days=(FRIDAY,)):
    header = "secid,date,exdate,cp_flag,strike_price,best_bid,best_offer,impl_volatility,exercise_style"
    lines = (
        f"108105,{on:%d%b%Y},{d:%d%b%Y},{s},{scale * k},{b + (FRIDAY - on).days},{b + 1.5},9,E"
        for on in days
        for d, k, s, b in OPTIONS
    )
    return "\n".join([header, *lines])


DATED = {
    "cboe": cboe(),
    "cboe with an unquoted stamp": cboe().replace('"', ""),
    "cboe from a German spreadsheet": continental(cboe("Date: 5 Februar 2022 um 20:09 GMT-5", "{:%d/%m/%Y}".format)),
    "cboe with day and month exchanged": cboe(written=lambda d: f"{d:%d/%m/%Y}" if d.day <= 12 else f"{d:%m/%d/%Y}"),
    "cboe with serial days": cboe(written=lambda day: day.toordinal() - 693_594),
    "cboe without the calls' symbols": re.sub(r"SPXW\d{6}C\d+", "", cboe()),
    "cboe with a total": cboe() + "\nTotal,,0,0,1,2,42,1.2,27000,,0,0,1,2,42,1.2",
    "cboe's older layout": "^SPX (Standard & Poors 500 Index),4500.53,-28.1\r\n"
    "Feb 04 2022 @ 20:49 ET,Bid,3373,Ask,3481\r\n" + "\r\n".join(cboe(written="{:%m/%d/%Y}".format).splitlines()[3:]),
    "cboe's oldest layout": "SPX (S&P 500 INDEX),4500.53,-16.34,\nFeb 04 2022 @ 20:00 ET,\n"
    "Calls,Net,Bid,Ask,Puts,Net,Bid,Ask,\n"
    + "".join(
        f"{d:%y %b} {k}.00 (SPX{d:%y%d}{chr(64 + d.month)}{k}-E),0,{c},{c + 1.5},"
        f"{d:%y %b} {k}.00 (SPX{d:%y%d}{chr(76 + d.month)}{k}-E),0,{p},{p + 1.5},\n"
        for d, k, c, p in ROWS
    ),
    "yahoo": one_a_row(
        ",contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,impliedVolatility,spotPrice",
        lambda d, k, s, b: (
            f"1,{occ(d, s, k)},2022-0{1 + (k == 4500)}-04 19:37:33+00:00,{k}.0,1.0,{b},{b + 1.5},1e-05,4500.53"
        ),
    ),
    "optionmetrics": optionmetrics(),
    "optionmetrics, already divided": optionmetrics(1),
    "bracketed sides": "[QUOTE_DATE], [UNDERLYING_LAST], [EXPIRE_DATE], [C_BID], [C_ASK], [STRIKE], [P_BID], [P_ASK]\n"
    + "".join(f"{FRIDAY}, 4500.53, {d}, {c}, {c + 1.5}, {k}, {p}, {p + 1.5}\n" for d, k, c, p in ROWS),
    "days to expiry": one_a_row(
        "date,dte,strike,type,bid,ask", lambda d, k, s, b: f"{FRIDAY},{(d - FRIDAY).days},{k},{s.lower()},{b},{b + 1.5}"
    ),
}
UNDATED = {
    "a broker": broker(),
    "capitals": "EXPIRATIONDATE,STRIKEPRICE,CALLBID,CALLASK,PUTBID,PUTASK\n"
    + "".join(f"{d},{k},{c},{c + 1.5},{p},{p + 1.5}\n" for d, k, c, p in ROWS),
    "two-digit years": broker(written="{:%d-%b-%y}".format),
    "german": one_a_row(
        "Verfall;Basispreis;Typ;Geld;Brief",
        lambda d, k, s, b: (
            f"{d:%d.%m.%Y};{k // 1000}.{k % 1000};{'Call' if s == 'C' else 'Put'};" + continental(f"{b},{b + 1.5}")
        ),
    ),
    "chinese": one_a_row(
        "到期日,行权价,类型,买价,卖价",
        lambda d, k, s, b: f"{d.year}年{d.month}月{d.day}日,{k},{'认购' if s == 'C' else '认沽'},{b},{b + 1.5}",
    ).encode("gbk"),
    "puts on the left, merged expiries": ",Puts,,,Calls,\nExpiry,Bid,Ask,Strike,Bid,Ask\n"
    + "".join(f"{d if k == 4400 else ''},{p},{p + 1.5},{k},{c},{c + 1.5}\n" for d, k, c, p in ROWS),
    "joined files": broker(OPTIONS[:6]) + broker(OPTIONS[6:]),
    "a sheet for each side": workbook(
        **{
            side: [
                ["contractSymbol", "strike", "bid", "ask"],
                *([occ(d, s, k), k, b, b + 1.5] for d, k, s, b in OPTIONS if s == side),
            ]
            for side in "CP"
        }
    ),
}


@pytest.mark.parametrize("name", DATED)
def test_a_layout_that_says_its_date(name):
    chain, _ = read(DATED[name])
    assert (quotes(chain), chain.as_of, chain.exercise) == (EXPECTED, FRIDAY, "european")
    assert chain.spot == (4500.53 if "4500.53" in DATED[name].replace("4500,53", "4500.53") else None)


@pytest.mark.parametrize("name", UNDATED)
def test_a_layout_that_does_not(name):
    assert quotes(read(UNDATED[name], as_of=FRIDAY)[0]) == EXPECTED
    with pytest.raises(InvalidInput, match="`as_of`"):
        read(UNDATED[name])


@pytest.mark.parametrize(
    ("stamp", "day"),
    [
        ("Date: February 4, 2022 at 4:15 PM EST", 4),
        ("Date: February 7, 2022 at 9:29 AM EST", 4),
        ("Date: February 7, 2022 at 12:10 AM EST", 4),
        ("Date: February 7, 2022 at 9:30 AM EST", 7),
        ("Date: February 7, 2022 at 12:10 PM EST", 7),
        ("Date: 7. Februar 2022 um 14:09 MEZ", 4),
        ("Date: 7. Februar 2022 um 16:09 GMT+1", 7),
        ("Date: 7 de febrero de 2022, 8:09 p. m. GMT-5", 7),
        ("Date: 7 de fevereiro de 2022 às 08:09 GMT-5", 4),
        ("Date: 7 février 2022 à 20:09 UTC−5", 7),
        ("Date: 7 février 2022 à 08 h 09 HNE", 4),
        ("Date: 6 febbraio 2022 alle ore 20:09 GMT-5", 4),
        ("Date: 7 февраля 2022 г. в 20:09 GMT-5", 7),
        ("Date: 7. helmikuuta 2022 klo 8.09 UTC-5", 4),
        ("Date: 2022. február 7. 20:09 GMT-5", 7),
        ("Date: 2022年2月7日 GMT-5 下午8:09", 7),
        ("Date: 2022年2月7日 GMT-5 08:09", 4),
        ("Date: 2022年2月8日 5:09 JST", 7),
        ("Date: 2022년 2월 7일 오후 8:09 GMT-5", 7),
        ("Date: 07/02/2022 20:09", 7),
        ("Date: 2022-02-07T20:09:00", 7),
    ],
)
def test_cboes_stamp_in_any_language(stamp, day):
    assert read(cboe(stamp))[0].as_of == dt.date(2022, 2, day)


def test_the_query_overrides_the_file_and_says_so():
    chain, notices = read(cboe(), as_of="2022-02-03", spot="4400")
    assert (chain.as_of.day, chain.spot, [each.code for each in notices]) == (3, 4400, ["file_overridden"] * 2)


def test_as_of_chooses_one_day_of_an_extract():
    extract = optionmetrics(days=(FRIDAY - dt.timedelta(1), FRIDAY))
    assert quotes(read(extract, as_of=FRIDAY)[0]) == EXPECTED
    with pytest.raises(InvalidInput, match="2 dates"):
        read(extract)


def test_options_on_a_fund_are_american():
    assert read(cboe(root="SPY"))[0].exercise == read(optionmetrics().replace(",E", ",A"))[0].exercise == "american"


def test_a_download_that_stopped_loses_only_its_last_row():
    chain, notices = read(cboe()[:-8])
    assert (quotes(chain), [each.code for each in notices]) == (EXPECTED[:-2], ["rows_skipped"])


def test_last_prices_stand_in_for_bids_and_asks_with_a_warning():
    chain, notices = read(
        one_a_row("expiry,strike,type,last,iv", lambda d, k, s, b: f"{d},{k},{s},{b},0.2"), as_of=FRIDAY
    )
    assert (quotes(chain), notices[0].code) == ([(*each[:4], each[3]) for each in EXPECTED], "no_spreads")


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        ("Date,Open,Close\n2022-02-03,4535.4,4477.4\n2022-02-04,4482.8,4500.5\n", "not_a_chain", "series"),
        ("2022-02-02,1,2,3\n2022-02-03,4535.4,4477.4,1\n2022-02-04,4482.8,4500.5,1\n", "not_a_chain", "series"),
        (broker().replace(",C,", ",,").replace(",P,", ",,"), "not_a_chain", "calls and which puts"),
        (broker().replace("4600,P", "4600,X"), "not_a_chain", "line 7"),
        (broker().replace("Expiry", "Note"), "not_a_chain", "expiry"),
        (broker().replace("4500,P", "45oo,P"), "bad_number", "45oo"),
        (broker().replace("4500,P", "-4500,P"), "bad_number", "-4500"),
        (broker().replace("4500,P", "4,500,P"), "ragged_rows", "line 5"),
        (broker().replace("20220617", "20220631"), "bad_date", "20220631"),
        (broker(OPTIONS[:6], lambda _: "03/06/2022").replace("03/06", "04/07"), "ambiguous_dates", "date_order"),
        (broker() + broker().replace("Bid,Ask", "Ask,Bid"), "several_tables", "line 14"),
        (cboe().replace("SPXW220617", "NDX220617"), "several_tables", "NDX"),
        (cboe().replace("Jun 17", "Sep 16"), "bad_date", "symbol"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubtful_file_is_refused(content, code, words):
    with pytest.raises(CppiError, match=words) as refused:
        read(content, as_of=FRIDAY)
    assert refused.value.code == code


@pytest.mark.parametrize(
    ("name", "count", "as_of", "spot"),
    [
        ("cboe_spx_2020.dat", 18_738, "2020-09-04", 3426.96),
        ("yahoo_spx_calls_2026.csv", 897, "2026-03-13", 6632.19),
    ],
)
def test_real_downloads(name, count, as_of, spot):
    chain, _ = read(real_file("options", name).read_bytes())
    assert (len(chain.quotes), str(chain.as_of), round(chain.spot, 2)) == (count, as_of, spot)
