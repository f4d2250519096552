#include "finding/names.hpp"

#include <algorithm>

#include <feeds/text.hpp>

#include "decoding/words.hpp"

namespace durcast::detail {
namespace {

struct Synonyms {
  Role role;
  NameRank rank;
  std::string_view names;
};

constexpr NameRank hinted = NameRank::hint;
constexpr NameRank weakly = NameRank::weak;
constexpr NameRank usually = NameRank::usual;
constexpr NameRank above_all = NameRank::preferred;

/// Known column names, normalised as by `plain_name`.
constexpr Synonyms synonyms[] = {
    {Role::time, above_all, "timemsc"},
    {Role::time, usually,
     "time dt timestamp datetime ts timem tradetime transacttime transactiontime gmttime localtime "
     "truefxtime "
     "utctime timeutc timestamputc datetimeutc timems timeus timens timestampms timestampus "
     "timestampns tsevent unixtime epoch zeit uhrzeit heure hora saat время Время 时间 成交时间 "
     "時間 成交時間 時刻 約定時刻 시간 체결시간"},
    {Role::time, weakly,
     "eventtime exchangetime exchangetimestamp siptimestamp quotetime times stamp t dateandtime "
     "updatetime 更新时间"},
    {Role::date, above_all, "actionday"},
    {Role::date, usually, "date tradedate day datum fecha tarih дата Дата 日期 日付 일자 날짜"},
    {Role::date, weakly, "tradingday tradingdate"},
    {Role::subsecond, usually,
     "ms msec millis millisec millisecond milliseconds updatemillisec micros microsecond "
     "microseconds usec tvusec nanos nanosecond nanoseconds nsec tvnsec"},
    {Role::symbol, usually, "symbol ticker sym symroot"},
    {Role::symbol, weakly,
     "instrument ric pair product productid contract security stock code isin asset name permno"},
    {Role::symbol, hinted,
     "s instrumentname instrumentid instrumentcode instid instrumenttoken tradingsymbol "
     "marketticker marketsymbol tickersymbol stocksymbol securityid securitycode securitiescode "
     "seccode secid stockid issuecode isincode stockcode tscode contractcode productcode "
     "currencypair coin "
     "enclosingsymbol 代码 证券代码 合约代码"},
    {Role::suffix, usually, "symsuffix"},
    {Role::price, usually,
     "price px last lastprice lastpx tradeprice tradepx prc preis kurs prix cours precio preço "
     "preco "
     "fiyat цена Цена"},
    {Role::price, weakly,
     "close value rate p ltp lasttradedprice lasttradeprice 成交价 最新价 价格 "
     "成交價 成交價格 價格 約定値 現在値 価格 현재가 체결가"},
    {Role::volume, above_all, "volumereal"},
    {Role::volume, usually,
     "volume size qty quantity vol shares tradevolume tradesize tradeqty lastsize lastqty menge "
     "volumen quantidade quantité quantite stück ilość miktar объем Объем объём Объём количество "
     "Количество"},
    {Role::volume, weakly, "amount q v ltq sz 成交量 成交数量 出来高 約定数量 거래량 체결량"},
    {Role::volume, hinted,
     "s lastvolume lastquantity lasttradedquantity lasttradedqty lasttradesize tradeamount "
     "tradequantity lots"},
    {Role::total_volume, usually,
     "totalvolume cumvolume cumvol cumulativevolume accvolume accumulatedvolume dayvolume "
     "volumetraded volumetradedtoday voltradedtoday vtt gesamtvolumen 累计成交量 누적거래량"},
    {Role::side, usually, "side takerside aggressor aggressorside buysell"},
    {Role::side, hinted,
     "direction dir kind type tradetype action s bs bsflag askbid oper initiator richtung seite "
     "sens lado направление Направление операция Операция 方向 性质"},
    {Role::maker_side, usually, "makerside passiveside restingside"},
    {Role::buyer_is_maker, usually, "isbuyermaker buyerismaker buyermaker"},
    {Role::buyer_is_maker, hinted, "m maker ismaker marketmaker"},
    {Role::bid, above_all, "bestbid bestbidprice nbb"},
    {Role::bid, usually, "bid bidprice bidpx"},
    {Role::bid, weakly, "pricebid bid0 bidprice0 bidpx00 bids0price"},
    {Role::bid, hinted,
     "b bp bid1 bidprice1 bidpx1 bid1price bp1 b1p l1bidprice buyprice buyprice1 buy1 yesbid "
     "bidprice01 buyprice01 geld achat compra 买一价 买价一"},
    {Role::ask, above_all, "bestask bestaskprice bestoffer bestofferprice nbo"},
    {Role::ask, usually, "ask ofr offer askprice askpx offerprice"},
    {Role::ask, weakly, "priceask ask0 askprice0 offer0 offerprice0 askpx00 asks0price"},
    {Role::ask, hinted,
     "a ap ask1 askprice1 offer1 offerprice1 askpx1 ask1price ap1 a1p l1askprice sellprice "
     "sellprice1 sell1 yesask "
     "askprice01 sellprice01 brief vente venda venta 卖一价 卖价一"},
    {Role::venue, usually, "ex exchange venue"},
    {Role::condition, usually, "cond condition conditions salecondition trscond"},
    {Role::correction, usually, "corr correction tradecorrectionindicator trcorr"},
    {Role::type, usually, "type"},
    {Role::type, weakly,
     "event eventtype msgtype messagetype recordtype ticktype kind status channel"},
    {Role::flags, hinted, "flags"},
    {Role::contract, hinted,
     "contract contractcode contractname contractmonth deliverymonth rawsymbol mappedsymbol "
     "localsymbol expiry "
     "expirydate expiration expirationdate maturity"},
    {Role::id, weakly, "id tid trdmatchid 成交编号 成交序號"}};

/// A known name with a currency or a type behind it, such as price_usd, still hints at its role.
bool has_unit_behind(std::string_view plain, const Synonyms& entry) {
  const bool of_prices =
      entry.role == Role::price || entry.role == Role::bid || entry.role == Role::ask;
  if (!of_prices && entry.role != Role::volume) return false;
  // A volume in a currency is a turnover.
  const std::string_view units =
      of_prices ? "fp float str usd usdt eur dollars cents" : "fp float str";
  return std::ranges::any_of(split(units, ' '), [&](std::string_view unit) {
    const std::string_view stem = plain.substr(0, plain.size() - unit.size());
    return plain.ends_with(unit) && stem.size() > 2 && !is_among(stem, "value close rate") &&
           is_among(stem, entry.names);
  });
}

/// Such as trade_id, MatchNo or ExecutionNumber.
bool names_trade_id(std::string_view plain) {
  return std::ranges::any_of(split("id no nr num number", ' '), [plain](std::string_view end) {
    return plain.ends_with(end) && is_among(plain.substr(0, plain.size() - end.size()),
                                            "trade trd deal exec execution match fill transaction");
  });
}

}  // namespace

std::vector<NameMeaning> meanings_of(std::string_view name) {
  const std::string plain = plain_name(name);
  std::vector<NameMeaning> meanings;
  for (const Synonyms& entry : synonyms) {
    if (is_among(plain, entry.names)) {
      meanings.push_back({entry.role, entry.rank});
    } else if (has_unit_behind(plain, entry)) {
      meanings.push_back({entry.role, hinted});
    }
  }
  // A vendor may put its own name in front.
  if (meanings.empty() && (plain.ends_with("securityid") || plain.ends_with("instrumentid")))
    meanings.push_back({Role::symbol, hinted});
  if (names_trade_id(plain)) meanings.push_back({Role::id, weakly});
  // A JSON record is given the times of the message around it, under such names.
  if (plain.starts_with("enclosing") && !is_among(plain, "enclosingsymbol enclosingchannel"))
    meanings.push_back({Role::time, hinted});
  // In Binance's messages, M is not m.
  if (name == "M") meanings.clear();
  return meanings;
}

bool names_another_clock(std::string_view plain) {
  return contains_any(plain,
                      "local recv receiv receipt arriv ingest insert captur collect system "
                      "participant trf sip gateway expir");
}

bool names_another_number(std::string_view plain) {
  return contains_any(plain,
                      "mid mark index open high low wap avg average spread funding strike settle "
                      "prev limit change bid ask offer buy sell quote total turnover notional "
                      "interest fee pnl profit balance return count seq flag");
}

}  // namespace durcast::detail
