#include "decoding/words.hpp"

#include <algorithm>

#include <feeds/text.hpp>

namespace durcast::detail {

bool is_among(std::string_view word, std::string_view list) {
  if (word.empty()) return false;
  for (auto at = list.find(word); at != std::string_view::npos; at = list.find(word, at + 1)) {
    const std::size_t end = at + word.size();
    if ((at == 0 || list[at - 1] == ' ') && (end == list.size() || list[end] == ' '))
      return word.find(' ') == std::string_view::npos;
  }
  return false;
}

bool contains_any(std::string_view text, std::string_view list) {
  return std::ranges::any_of(split(list, ' '), [text](std::string_view part) {
    return text.find(part) != std::string_view::npos;
  });
}

std::string plain_name(std::string_view name) {
  std::string plain = lower_case(name);
  // These words in brackets are no unit, but change the column's meaning, as in "Bid (size)".
  const std::size_t bracket = std::min(plain.find_first_of("([", 1), plain.size());
  const std::string_view remark = std::string_view(plain).substr(bracket);
  if (!remark.empty() && !contains_any(remark, "maker size qty vol 000 ].")) plain.resize(bracket);
  // The name may be said again in another script, as in price/价格.
  if (const std::size_t slash = plain.find('/');
      slash != std::string::npos && slash > 1 && (plain[slash + 1] & 0x80) != 0)
    plain.resize(slash);
  std::erase_if(plain,
                [](char c) { return (c & 0x80) == 0 && !is_digit(c) && (c < 'a' || c > 'z'); });
  return plain;
}

std::optional<Side> side_of_word(std::string_view text, const SideCodes& codes) {
  if (text == "buy") return Side::buy;
  if (text == "sell") return Side::sell;
  const std::string word = lower_case(text);
  for (const auto& [code, side] : codes) {
    if (code == word) return side;
  }
  if (is_among(
          word,
          "buy b 1 +1 1.0 buyer bought bot compra comprador kauf achat купля Купля 买 买盘 买入"))
    return Side::buy;
  if (is_among(word,
               "sell s -1 -1.0 seller sold sld venda vendedor verkauf vente продажа Продажа 卖 "
               "卖盘 卖出"))
    return Side::sell;
  if (Cell::of_text(text).is_blank() ||
      is_among(word, "unknown undefined neutral mid n m u - -- ? 中性 中性盘"))
    return Side::unknown;
  return {};
}

std::optional<bool> truth_of_word(std::string_view text) {
  const std::string word = lower_case(text);
  if (is_among(word, "true 1 t")) return true;
  if (is_among(word, "false 0 f")) return false;
  return {};
}

RowType type_of_word(std::string_view text) {
  const std::string word = plain_name(text);
  if (contains_any(word, "correct cancel bust") || is_among(word, "corr cxl"))
    return RowType::correction;
  if (contains_any(word, "liquidat forceorder") || is_among(word, "adl insurancefund"))
    return RowType::liquidation;
  if (contains_any(word, "trade") ||
      is_among(word, "t last lastprice match execution executed fill print deal sale"))
    return RowType::trade;
  if (contains_any(word, "quote bbo bookticker") || is_among(word, "q bidask"))
    return RowType::quote;
  if (is_among(word, "bid bestbid bidbest bidchange bidupdate bidprice")) return RowType::bid;
  if (is_among(word, "ask offer bestask askbest bestoffer askchange askupdate askprice"))
    return RowType::ask;
  if (contains_any(word, "depth orderbook l2update") ||
      is_among(word, "add modify delete remove order book delta level"))
    return RowType::book_level;
  if (contains_any(
          word,
          "settle openinterest heartbeat summary imbalance funding markprice indexprice ticker") ||
      is_among(word, "open high low close oi volume vwap index mark status"))
    return RowType::statistic;
  return RowType::unknown;
}

}  // namespace durcast::detail
