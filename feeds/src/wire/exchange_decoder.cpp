#include "wire/exchange_decoder.hpp"

#include <stdexcept>

#include <fmt/format.h>
#include <simdjson.h>

#include <feeds/text.hpp>
#include <feeds/trade_ids.hpp>

#include "text/name_table.hpp"
#include "text/stamp.hpp"

namespace durcast::detail {
namespace {

using Notice = ExchangeDecoder::Notice;

/// One JSON object, whose accessors name the field that is wrong.
class Fields {
 public:
  explicit Fields(simdjson::dom::object object) : object_(object) {}

  [[nodiscard]] bool has(std::string_view key) const {
    return object_[key].error() == simdjson::SUCCESS;
  }
  /// The object under this key, or else this one.
  [[nodiscard]] Fields inner(std::string_view key) const {
    simdjson::dom::object found;
    return object_[key].get(found) == simdjson::SUCCESS ? Fields(found) : *this;
  }
  [[nodiscard]] std::string_view optional_text(std::string_view key) const {
    std::string_view found;
    return object_[key].get(found) == simdjson::SUCCESS ? found : "";
  }
  [[nodiscard]] std::uint64_t optional_count(std::string_view key) const {
    std::uint64_t found = 0;
    return object_[key].get(found) == simdjson::SUCCESS ? found : 0;
  }
  [[nodiscard]] std::string_view text(std::string_view key) const {
    return get<std::string_view>(key, "text");
  }
  [[nodiscard]] std::uint64_t count(std::string_view key) const {
    return get<std::uint64_t>(key, "a whole number");
  }
  [[nodiscard]] bool flag(std::string_view key) const { return get<bool>(key, "true or false"); }
  [[nodiscard]] Price price(std::string_view key) const { return Price::parse(text(key)); }
  [[nodiscard]] Size size(std::string_view key) const { return Size::parse(text(key)); }

 private:
  template <class T>
  [[nodiscard]] T get(std::string_view key, std::string_view expected) const {
    T value{};
    if (object_[key].get(value) == simdjson::SUCCESS) return value;
    throw std::invalid_argument(fmt::format("\"{}\" is missing or is not {}", key, expected));
  }

  simdjson::dom::object object_;
};

}  // namespace

class ExchangeDecoder::State {
 public:
  explicit State(std::string suffix) : suffix_(std::move(suffix)) {
    if (parser_.allocate(std::size_t{1} << 16, max_depth) != simdjson::SUCCESS)
      throw std::bad_alloc();
  }

  Notice decode(std::string_view message, Time received, std::vector<Event>& events) {
    if (message.size() > max_message_length) {
      throw std::invalid_argument(fmt::format("it is longer than {} bytes", max_message_length));
    }
    padded_.reserve(message.size() + simdjson::SIMDJSON_PADDING);
    padded_ = message;
    simdjson::dom::element root;
    if (const auto error = parser_.parse(padded_).get(root); error != simdjson::SUCCESS) {
      throw std::invalid_argument(error == simdjson::DEPTH_ERROR
                                      ? fmt::format("it is nested over {} deep", max_depth)
                                      : in_quotes(message) + " is not valid JSON");
    }
    simdjson::dom::object object;
    if (root.get(object) != simdjson::SUCCESS) return {};
    const Fields fields(object);
    return fields.has("type") ? coinbase(fields, events)
                              : binance(fields.inner("data"), received, events);
  }

  void interrupt(std::vector<Event>& events) {
    for (Instrument* instrument : order_) {
      if (std::exchange(instrument->open, false)) {
        events.push_back(Event::gap(instrument->symbol, latest_, GapCause::disconnect));
      }
      instrument->ticker_seen = false;
    }
  }

  std::string_view exchange;
  bool unstamped_quotes = false;
  Time repeats_until;

 private:
  struct Instrument {
    Symbol symbol;
    ConsecutiveIds ids;
    /// The ids of the latest Binance trade and quote, for detecting repeats.
    std::uint64_t last_trade_id = 0;
    std::uint64_t last_quote_id = 0;
    /// Binance's trades and aggregate trades repeat each other, so the first kind seen is kept.
    char trade_kind = 0;
    bool ticker_seen = false;
    /// The instrument has had an event since its last gap.
    bool open = false;
  };

  Instrument& instrument_of(std::string_view name) {
    if (name.empty()) throw std::invalid_argument("its symbol is empty");
    const std::size_t known = instruments_.size();
    Instrument& instrument =
        instruments_.find(name, [&] { return Instrument{Symbol(std::string(name) + suffix_)}; });
    if (instruments_.size() > known) order_.push_back(&instrument);
    return instrument;
  }

  /// Appends a gap if `missing` is nonzero, and reports the loss.
  static Notice mark_loss(std::uint64_t missing, Instrument& instrument, Time time,
                          std::vector<Event>& events) {
    if (missing == 0) return {};
    if (std::exchange(instrument.open, false)) {
      events.push_back(Event::gap(instrument.symbol, time, GapCause::lost_sequence));
    }
    constexpr std::uint64_t most_credible = 1'000'000'000;
    return {.lost = missing < most_credible ? missing : 0};
  }

  Notice add_trade(Instrument& instrument, Event trade, std::uint64_t id, bool consecutive,
                   std::vector<Event>& events) {
    const std::uint64_t missing = instrument.ids.see(id, trade.time);
    const Notice notice = mark_loss(consecutive ? missing : 0, instrument, trade.time, events);
    trade.trade_id = id;
    add(instrument, trade, events);
    latest_ = trade.time;
    return notice;
  }

  void add(Instrument& instrument, const Event& event, std::vector<Event>& events) {
    if (latest_ == Time{}) latest_ = event.time;
    instrument.open = true;
    events.push_back(event);
  }

  /// Whether a message repeats one from a replaced connection. If not, updates `last_id`. Zero is
  /// no id.
  bool is_repeat(std::uint64_t id, std::uint64_t& last_id, Time received) const {
    if (received < repeats_until && id != 0 && id <= last_id) return true;
    last_id = id;
    return false;
  }

  Notice binance(const Fields& data, Time received, std::vector<Event>& events) {
    const std::string_view kind = data.optional_text("e");
    if (kind == "serverShutdown") return {Notice::Kind::closing};
    if (const Fields error = data.inner("error"); error.has("code") && error.has("msg")) {
      return {Notice::Kind::error, in_quotes(error.optional_text("msg"))};
    }
    if (kind == "trade" || kind == "aggTrade")
      return binance_trade(data, kind[0], received, events);
    // Spot quotes have neither a kind nor a time.
    if (kind != "bookTicker" && !(kind.empty() && data.has("u") && data.has("B"))) return {};
    exchange = "Binance";
    const Time time = data.has("T")        ? time_of_epoch_count(data.count("T"))
                      : received != Time{} ? received
                                           : latest_;
    Instrument& instrument = instrument_of(data.text("s"));
    const Event quote = Event::quote(instrument.symbol, time, data.price("b"), data.price("a"));
    if (is_repeat(data.optional_count("u"), instrument.last_quote_id, received))
      return {Notice::Kind::repeat};
    if (time != Time{}) add(instrument, quote, events);
    unstamped_quotes |= time == Time{};
    return {};
  }

  Notice binance_trade(const Fields& data, char kind, Time received, std::vector<Event>& events) {
    exchange = "Binance";
    // Deleveraging and the insurance fund's trades are off the book, and at other prices.
    const std::string_view origin = data.optional_text("X");
    if (origin == "ADL" || origin == "INSURANCE_FUND" || origin == "NA") return {};
    Instrument& instrument = instrument_of(data.text("s"));
    const Event trade =
        Event::trade(instrument.symbol, time_of_epoch_count(data.count("T")), data.price("p"),
                     data.size("q"), data.flag("m") ? Side::sell : Side::buy);
    if (instrument.trade_kind == 0) instrument.trade_kind = kind;
    if (instrument.trade_kind != kind) return {};
    const std::uint64_t id = data.count(kind == 't' ? "t" : "a");
    if (is_repeat(id, instrument.last_trade_id, received)) return {Notice::Kind::repeat};
    // The ids of single futures trades, which have "X", skip without any being lost.
    return add_trade(instrument, trade, id, !data.has("X"), events);
  }

  Notice coinbase(const Fields& data, std::vector<Event>& events) {
    const std::string_view type = data.optional_text("type");
    if (type == "error") {
      return {Notice::Kind::error,
              in_quotes(trim(fmt::format("{} {}", data.optional_text("message"),
                                         data.optional_text("reason"))))};
    }
    if (type == "subscriptions") exchange = "Coinbase";
    if (type != "match" && type != "last_match" && type != "heartbeat" && type != "ticker")
      return {};
    exchange = "Coinbase";
    Instrument& instrument = instrument_of(data.text("product_id"));
    // The first ticker repeats an old trade, and need not have a time.
    if (type == "ticker" && !std::exchange(instrument.ticker_seen, true)) return {};
    const Time time = stamps_.read(data.text("time"));
    if (type == "ticker") {
      add(instrument,
          Event::quote(instrument.symbol, time, data.price("best_bid"), data.price("best_ask")),
          events);
      return {};
    }
    if (type != "match") {
      const std::uint64_t id = data.count(type == "heartbeat" ? "last_trade_id" : "trade_id");
      return mark_loss(instrument.ids.observe_last_id(id), instrument, time, events);
    }
    const std::string_view maker = data.text("side");
    if (maker != "buy" && maker != "sell")
      throw std::invalid_argument("its side is not buy or sell");
    return add_trade(instrument,
                     Event::trade(instrument.symbol, time, data.price("price"), data.size("size"),
                                  maker == "sell" ? Side::buy : Side::sell),
                     data.count("trade_id"), true, events);
  }

  std::string suffix_;
  simdjson::dom::parser parser_;
  std::string padded_;
  NameTable<Instrument> instruments_;
  std::vector<Instrument*> order_;
  StampReader stamps_{Zone("")};
  Time latest_;
};

ExchangeDecoder::ExchangeDecoder(std::string suffix)
    : state_(std::make_unique<State>(std::move(suffix))) {}
ExchangeDecoder::~ExchangeDecoder() = default;

Notice ExchangeDecoder::decode(std::string_view message, Time received,
                               std::vector<Event>& events) {
  return state_->decode(message, received, events);
}
void ExchangeDecoder::drop_repeats_until(Time time) { state_->repeats_until = time; }
void ExchangeDecoder::interrupt(std::vector<Event>& events) { state_->interrupt(events); }
std::string_view ExchangeDecoder::exchange() const { return state_->exchange; }
bool ExchangeDecoder::has_unstamped_quotes() const { return state_->unstamped_quotes; }

}  // namespace durcast::detail
