"""The words of headers and dates, in the languages that vendors export in. Case and accents do not matter."""

HEADER_WORDS = {
    "date": """date dates datetime day fecha data datum dato dia jour tag tarih tanggal tarikh ngay handelstag seance
        pregao paivamaara paiva pvm dt caldt datadate dzien ημερομηνια дата 日期 交易日 日付 日付け 年月日 年月 日時
        基準日 날짜 일자 기준일 일시 تاريخ التاريخ תאריך วันที่""",
    "time": """time timestamp period periode periodo zeit uhrzeit heure hora tijd czas godzina saat время
        时间 時間 時刻 시간 week woche kalenderwoche semaine semana settimana vecka tydzien hafta неделя""",
    "year": "year yr annee jahr ano anno rok jaar год 年 年份 년",
    "month": "month mois monat mes mese maand месяц 月 月份 월",
    "adjusted": """adj adjusted ajuste ajustee ajustado ajustada bereinigt bereinigter angepasst angepasster
        aggiustata aggiustato rettificato rettificata aangepast aangepaste justerad justert скорректированная скорр
        reinvested qfq hfq 再投資 再投资
        复权 前复权 后复权 復權 還原 调整 调整后 調整 調整後 經調整 调整的 수정 조정""",
    "close": """close closing closed closep cls clsprc clsindex prccd clot cloture fermeture
        schluss schlusskurs cierre chiusura fechamento fecho
        slot slotkoers zamknięcie zamknięcia kapanış stangning stangningskurs slutkurs sluttkurs lukkekurs paatos
        paatoskurssi závěr závěrečný záró inchidere penutupan κλεισιμο закрытие закрытия
        tancament stangn zaverecna 今收 收盘 收盤 收市 終値 引値 종가 إغلاق الإغلاق נעילה סגירה ราคาปิด""",
    "last": """last latest ltp dernier derniere letzter zuletzt ultimo ultima ult laatste ostatnio ostatni senaste siste
        sidste seneste viimeisin son şimdi terakhir settle settlement trdprc τελευταια последняя посл
        最新 结算 結算 現在値 현재가 체결가 ล่าสุด viim cuoi legutobbi utolso posledni senast اخر""",
    "level": """price prices prc px nav value level index indice indeks kurs cours koers prix preis precio preco prezzo
        prijs pris cena fiyat harga cotacao cotizacion quotazione quote valeur liquidative vl valor valore wert waarde
        stand ar gia цена значение курс τιμη 价 價 价格 價格 価格 指数 指數 净值 淨值 单位净值 基準価額
        株価 点位 가격 지수 기준가 سعر שער""",
    "previous": """prev previous prior pre yesterday lag lagged veille precedent precedente vortag vortages vorheriger
        anterior vorige poprzedni poprzednie onceki пред предыдущее предыдущая предыдущего 前 昨 前日 昨日 上日 전일
        yest yday ycp ldcp ant prec previo previa vorwoche vormonat vorjahr foregaende forrige edellinen predchozi elozo
        sebelumnya προηγουμενο 上一 前一""",
    "next": "tomorrow forecast predicted 次日 翌日",
    "intraday": """open opening high low highest lowest max min bid ask offer mid avg average vwap wap waprice ouv
        ouverture haut bas eroffnung erster hoch tief tageshoch tagestief apertura abertura maximo minimo maxima minima
        massimo minimo medio hoog laag otwarcie najwyzszy najnizszy acilis yuksek dusuk hogsta lagsta откр открытие
        открытия макс мин максимум минимум 开盘 開盤 開市 最高 最低 高 低 均价 始値 高値 安値 시가 고가 저가
        mo cao thap avaus ylin alin oppning apning abning pembukaan tertinggi terendah ανοιγμα υψηλο χαμηλο
        minimum maximum openp bidlo askhi prcod prchd prcld hogst lagst høy lav nyito 今开
        إفتتاح أعلى أدنى פתיחה גבוה נמוך""",
    "quantity": """volume vol volumen volumi wolumen turnover amount qty quantity shares trades count umsatz stuck
        stucke capitaux hacim hac shrout factor coefficient cap capitalization divisor
        yield ratio interest tickvol spread openint negocios объем оборот 成交 成交量 成交额 成交金额 成交金額 成交股數
        交易量 换手率 市值 因子 出来高 売買高 거래량 거래대금 시가총액 純資産 総額
        assets aum outstanding issue actif encours parts fondsvermogen patrimonio forgalom cfacpr flag 筆數 笔数""",
    "with": "with incl including",
    "without": "without excl excluding not non nicht 未",
    "payout": """dividend dividends split splits gain gains distribution distributions payout payouts
        dividende dividendes dividenden ausschuttung ausschuttungen ausschuettung dividendo dividendos dividendi
        distribucion distribuicao distribuzione cedola proventos uitkering utdelning udbytte utbytte osinko dywidenda
        temettu дивиденд дивиденды выплата 分配金 配当 配当金 分红 分紅 派息 配息 股息 股利 배당 배당금 분배금""",
    "change": """change chg chng diff difference variation var variacion variacao variazione veranderung zmiana fark
        изм изменение 涨跌 涨跌额 漲跌 前日比 대비 전일대비 muutos doi التغير שינוי""",
    "return": """return returns ret retx rendement rendite rendimento rendimiento rentabilidad rentabilidade retorno
        performance доходность 收益率
        报酬率 報酬率 回报率 涨跌幅 漲跌幅 騰落率 变化率 增长率 変化率 수익률 등락률""",
    "total": "total net gross cumulative cum",
    "percent": "% pct percent percentage pourcentage prozent porcentaje",
    "log": "log ln logarithmic 对数 對數",
    "ticker": """ticker tickers symbol symbole simbolo code isin ric secid permno cusip sedol wkn instrument security id
        tic codigo тикер 代码 代碼 代號 股票代码 证券代码 コード 銘柄コード 종목코드""",
    "note": """unit units frequency source currency decimals comment field multiplier mult einheit dimension
        单位 單位 频率 頻率 来源 币种 単位 단위""",
    "filler": """de du des del di da do of the in at en am plus trade trading traded daily weekly monthly simple obs
        observation official unadjusted unadj raw effective as per share asset number no end
        ts 不复权 元 点 點 点数 點數 値 円 원 后 交易""",
}

CURRENCIES = """usd eur gbp gbx chf jpy cny cnh rmb hkd twd krw inr rub brl cad aud nzd sek nok dkk pln czk huf try zar
    mxn sgd ils thb idr myr us$ hk$ nt$ r$ a$ c$ s$ kr zł kč ft rs tl sfr pkt pts руб 元 円 원"""

MISSING = """na n/a n.a. n.a nan nat null none nil nd n.d. n/d n.v. k.a. s/d missing holiday closed <na> #na #n/a #nv
    #n/d #н/д #n/b #n/an/a n/an/a \\n н/д 休市 休場 휴장 ferie feiertag"""

# January to December. Any start of a name, of three letters or more, is its abbreviation; earlier lines win.
MONTHS = (
    "january february march april may june july august september october november december",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janner feber maerz april mai juni juli august september oktober november dezember",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januari februari marts april maj juni juli augusti september oktober november desember",
    "jan fev mrz avr mei jun jul agustus setiembre okt nov des",
    "jan febr mrt apr maj jun jul agt spt okt nov dec",
    "styczen luty marzec kwiecien maj czerwiec lipiec sierpien wrzesien pazdziernik listopad grudzien",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia wrzesnia pazdziernika listopada grudnia",
    "leden unor brezen duben kveten cerven cervenec srpen zari rijen listopad prosinec",
    "ledna unora brezna dubna kvetna cervna cervence srpna zari rijna listopadu prosince",
    "led uno bre dub kve cvn cvc srp zar rij lis pro",
    "januar februar marcius aprilis majus junius julius augusztus szeptember oktober november december",
    "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie",
    "januara februara marca aprila maja juna jula augusta septembra oktobra novembra decembra",
    "gener febrer marc abril maig juny juliol agost setembre octubre novembre desembre",
    "ocak subat mart nisan mayis haziran temmuz agustos eylul ekim kasim aralik",
    """tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesakuuta heinakuuta elokuuta syyskuuta lokakuuta
        marraskuuta joulukuuta""",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
    "януари февруари март април май юни юли август септември октомври ноември декември",
    "січень лютий березень квітень травень червень липень серпень вересень жовтень листопад грудень",
    "січня лютого березня квітня травня червня липня серпня вересня жовтня листопада грудня",
    """ιανουαριου φεβρουαριου μαρτιου απριλιου μαιου ιουνιου ιουλιου αυγουστου σεπτεμβριου οκτωβριου νοεμβριου
        δεκεμβριου""",
    """ιανουαριος φεβρουαριος μαρτιος απριλιος μαιος ιουνιος ιουλιος αυγουστος σεπτεμβριος οκτωβριος νοεμβριος
        δεκεμβριος""",
    "يناير فبراير مارس أبريل مايو يونيو يوليو أغسطس سبتمبر أكتوبر نوفمبر ديسمبر",
)
CHINESE_MONTHS = "一 二 三 四 五 六 七 八 九 十 十一 十二"

WEEKDAYS = """monday tuesday wednesday thursday friday saturday sunday lundi mardi mercredi jeudi vendredi samedi
    dimanche montag dienstag mittwoch donnerstag freitag samstag sonntag lunes martes miercoles jueves viernes sabado
    domingo lunedi martedi mercoledi giovedi venerdi sabato domenica segunda terca quarta quinta sexta feira maandag
    dinsdag woensdag donderdag vrijdag zaterdag zondag понедельник вторник среда четверг пятница суббота воскресенье
    пн чт пт сб"""

WEEK_WORDS = """w wk week cw kw woche kalenderwoche s sem semaine semana settimana sett v vecka uge uke vko viikko
    tydzien tyden hafta н нед неделя 周 週 주"""
QUARTER_WORDS = """q qtr quarter quartal kwartaal kvartal kw k kwartał t trim trimestre ceyrek кв квартал
    季 季度 四半期 분기 h semester semestre halbjahr"""

DATE_FILLERS = "de del of the den le st nd rd th er o г года r m z t thang"

# The year before each era's first.
ERAS = {"民國": 1911, "民国": 1911, "令和": 2018, "平成": 1988, "昭和": 1925}
