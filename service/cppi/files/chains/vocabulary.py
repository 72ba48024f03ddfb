"""What the headers and cells of option chains mean. Case, accents, spaces and punctuation do not matter."""

import re
from functools import lru_cache
from typing import NamedTuple

from cppi.files.cell_patterns import plain
from cppi.files.headers import fold
from cppi.quant.options.surface import CALL, PUT

_ROLES = {
    "strike": """strike strikes strk k exercise basispreis ausubungspreis basis exercice dexercice ejercicio exercicio
        esercizio uitoefenprijs losenpris страйк
        行权价 行权价格 执行价 履約價 行使價 権利行使価格 行使価格 행사가 행사가격""",
    "moneyness": "moneyness ks strikespot kf",
    "expiry": """expiry expiries expiration expirations expire expires exp ex exdate expdate expirydate expirationdate
        maturity maturities tenor tenors term lasttradeorcontractmonth verfall verfallstag verfalltag verfallsdatum
        falligkeit laufzeit echeance decheance dexpiration maturite vencimiento vencimento scadenza expiratie
        expiratiedatum экспирация экспирации 到期日 到期 期限 満期日 満期 限月 만기일 만기""",
    "days": "days dte daystoexpiry daystoexpiration daystomaturity maturitydays expirydays tenordays tage jours dias",
    "months": "months maturitymonths expirymonths tenormonths monate mois meses",
    "years": "years maturityyears expiryyears tenoryears yearstoexpiry yearstomaturity tyears jahre annees",
    "bid": """bid bidprice bestbid geld geldkurs achat compra denaro bied kop покупка спрос
        买价 买入价 买一价 買價 買進 買気配 매수호가""",
    "ask": """ask askprice offer bestoffer bestask brief briefkurs vente venta venda lettera laat salj продажа
        предложение 卖价 卖出价 卖一价 賣價 賣出 売気配 매도호가""",
    "mid": """mid midpoint mark settle settlement settl abrechnungspreis compensation
        结算价 結算價 清算値 清算価格 정산가""",
    "last": """last lastsale ltp close closing price premium preis prix precio prezzo letzter dernier ultimo
        最新价 收盘价 終値""",
    "volatility": """iv impliedvolatility implvolatility impliedvol implvol impvol ivol volatility sigma midiv markiv
        ivm volatilitat implizitevolatilitat volatilite volatiliteimplicite volatilidad volatilita
        隐含波动率 隱含波動率""",
    "vol": "vol",
    "as_of": """date asof asofdate quote quotedate trade tradedate data datadate valuation pricing snapshot timestamp
        quotetime quotedatetime quotereadtime datetime download fetch datum fecha handelstag дата 日期 交易日期 日付""",
    "last_trade": "lasttrade lasttradetime lasttradedatetime",
    "spot": """spot underlying underlyinglast underlyingclose underlyingspot underlyingmid activeunderlying stock
        stockclose indexlevel indexclose undl und s s0 kassakurs basiswert sousjacent subyacente 标的价格""",
    "underlying_bid": "underlyingbid",
    "underlying_ask": "underlyingask",
    "ticker": "ticker symbol underlyingsymbol underlyingticker actsymbol secid",
    "root": "root rootsymbol class tradingclass amsettlement",
    "style": "style exercisestyle exercisetype",
}
_CALLS = "call calls c ce kaufoption kauf 认购 看涨 買權 認購 コール 콜 колл"
_PUTS = "put puts p pe verkaufsoption verkauf 认沽 看跌 賣權 認沽 プット 풋 пут"
_FILLERS = """price px prix preis precio preco prezzo date datum fecha data de di del da best option opt of the in
    eod 1545 usd eur gbp chf jpy pct percent цена дата"""

_ROLE_OF = {word: role for role, words in _ROLES.items() for word in fold(words).split()}
SIGN_OF = dict.fromkeys(fold(_CALLS).split(), CALL) | dict.fromkeys(fold(_PUTS).split(), PUT)
_FILLER_WORDS = set(fold(_FILLERS).split())

TOTALS = set(fold("total totals totale totaal sum summe gesamt итого 合计 合計 합계").split())

# Listed in the United States, where options on shares and funds are American and these indices' are not.
EUROPEAN_ROOTS = ("SPX", "XSP", "NDX", "XND", "NQX", "MNX", "RUT", "MRUT", "RUI", "DJX", "XEO", "VIX", "MXE", "NANOS")
AMERICAN_TICKERS = {"SPY", "QQQ", "IWM", "DIA", "EFA", "EEM", "OEX"}


class Heading(NamedTuple):
    role: str | None
    sign: int = 0
    """`CALL` or `PUT`, if the header names a side."""


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain(text[:100]))))


@lru_cache(maxsize=1024)
def _heading_of(header: str) -> Heading:
    # pandas names a second Bid column "Bid.1".
    words = words_of(re.sub(r"\.\d$", "", header))
    if len(words) == 1 and words[0] not in _ROLE_OF:
        words = re.sub("^(calls?|puts?)|(price|date)$", r" \g<0> ", words[0]).split()
    signs = {SIGN_OF[word] for word in words if word in SIGN_OF}
    words = [word for word in words if word not in SIGN_OF]
    telling = [word for word in words if word not in _FILLER_WORDS]
    role = _ROLE_OF.get("".join(telling)) or _ROLE_OF.get("".join(words))
    return Heading(role, signs.pop() if len(signs) == 1 else 0)


def heading_of(header: str) -> Heading:
    return _heading_of(header.strip()[:100])
