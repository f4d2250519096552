// This only finds where records begin and end. JsonRow parses each, and no parser on Debian can be
// paused inside a document that is larger than memory.

#include "table/json_records.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>
#include <vector>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "finding/names.hpp"
#include "text/row_reader.hpp"

namespace durcast::detail {
namespace {

/// Whether the key is in capitals, or is a pair that ends in a currency. `key` includes its quotes.
bool is_like_symbol(const std::string& key) {
  return (key == upper_case(key) && key != lower_case(key)) ||
         contains_any(key, R"(usd" usdt" usdc" eur" jpy" btc" eth")");
}

class JsonRecords final : public ByteSource {
 public:
  explicit JsonRecords(std::unique_ptr<Bytes> json) : json_(std::move(json)) {
    if (json_->held().starts_with("\xef\xbb\xbf")) json_->skip(3);
  }

  std::size_t read(std::span<char> buffer) override {
    if (sent_ == line_.size()) {
      line_.clear();
      sent_ = 0;
      while (line_.empty() && step()) {
      }
    }
    const std::size_t count = line_.copy(buffer.data(), buffer.size(), sent_);
    sent_ += count;
    return count;
  }

  /// Parses ahead to the next record, as far as the bytes that have arrived allow.
  bool is_ready(Duration patience) override {
    if (sent_ == line_.size()) line_.clear();
    if (line_.empty()) sent_ = 0;
    while (line_.empty()) {
      const std::string_view held = json_->held();
      json_->skip(std::min(held.find_first_not_of(" \t\r\n"), held.size()));
      if (!json_->is_ready(patience)) return false;
      if (!is_space(peek()) && !step()) break;
    }
    return true;
  }

 private:
  static constexpr std::size_t most_depth = 32;
  static constexpr std::size_t most_bytes = RowReader::max_line_length / 2;
  static constexpr std::chrono::milliseconds rest_of_message{50};
  static constexpr int end = -1;

  /// The members of an object that apply to the records inside it. Values are raw JSON, with
  /// quotes.
  struct Context {
    std::shared_ptr<Context> outer;
    std::map<std::string, std::string> members;
  };
  /// An object or an array that encloses records.
  struct Frame {
    bool is_array = false;
    /// Null outside any object.
    std::shared_ptr<Context> context;
    /// The contents are not ticks, and are skipped.
    bool passed_over = false;
  };

  int peek() {
    if (json_->held().empty() && json_->peek(1).empty()) return end;
    return static_cast<unsigned char>(json_->held()[0]);
  }

  char take() {
    const int c = peek();
    if (c == end) throw std::runtime_error("the JSON is cut short");
    json_->skip(1);
    if (text_.size() <= most_bytes) text_ += c == '\n' || c == '\r' ? ' ' : static_cast<char>(c);
    return static_cast<char>(c);
  }

  static bool is_space(int c) { return c == ' ' || c == '\n' || c == '\r' || c == '\t'; }

  /// Skips whitespace and `separator`, and returns the next character without consuming it.
  int peek_after(char separator) {
    int c = peek();
    for (; is_space(c) || c == separator; c = peek()) is_space(c) ? json_->skip(1) : void(take());
    return c;
  }

  void take_string() {
    take();
    for (char c = take(); c != '"'; c = take()) {
      if (c == '\\') take();
    }
  }

  void take_scalar() {
    const auto ends_it = [](int c) { return c == ',' || c == ']' || c == '}' || is_space(c); };
    if (ends_it(peek())) refuse();
    while (!ends_it(peek())) take();
  }

  /// Takes any value, and returns it unless the text is already too long to keep.
  std::string take_value() {
    const std::size_t start = text_.size();
    if (peek() == '"') {
      take_string();
    } else if (peek() != '{' && peek() != '[') {
      take_scalar();
    } else {
      std::size_t depth = 0;
      do {
        if (peek_after(' ') == '"') {
          take_string();
          continue;
        }
        const char c = take();
        if (c == '{' || c == '[') check_depth(++depth);
        if (c == '}' || c == ']') --depth;
      } while (depth > 0);
    }
    return text_.size() > most_bytes ? "" : text_.substr(start);
  }

  void check_depth(std::size_t more) const {
    if (frames_.size() + more > most_depth)
      throw std::runtime_error(fmt::format("the JSON is nested over {} deep", most_depth));
  }

  [[noreturn]] void refuse() {
    if (peek() == end) throw std::runtime_error("the JSON is cut short");
    const std::string_view rest = json_->held();
    throw std::runtime_error("it is not valid JSON at " + in_quotes(rest.substr(0, 20)));
  }

  /// False at the end.
  bool step() {
    const int c = peek_after(',');
    if (c == end && frames_.empty()) return false;
    if (frames_.empty()) {
      text_.clear();
      has_records_ = false;
      if (c != '{' && c != '[') refuse();
      open("");
    } else if (c == (frames_.back().is_array ? ']' : '}')) {
      take();
      const bool passed_over = frames_.back().passed_over;
      frames_.pop_back();
      if (frames_.empty() && !has_records_ && !passed_over) send(text_);
    } else if (frames_.back().is_array) {
      take_element(c);
    } else {
      take_member(c);
    }
    // A message may give its time or symbol after its records, so the records wait for its end.
    if (frames_.empty() || !frames_.back().context || waiting_bytes_ > most_bytes ||
        !json_->is_ready(rest_of_message))
      release();
    return true;
  }

  void take_element(int first) {
    text_.clear();
    if (first == '[') {
      open("");
    } else if (const std::string value = take_value(); first == '{') {
      send(value);
    }
  }

  void take_member(int first) {
    if (first != '"') refuse();
    // Keys must be seen even where the document is too long to be a record itself.
    if (text_.size() > most_bytes / 2 && has_records_) text_.clear();
    const std::string quoted = take_value();
    if (peek_after(' ') != ':') refuse();
    const int c = peek_after(':');
    if (c == '{' || c == '[') {
      open(quoted);
      return;
    }
    const std::string key = plain_name(quoted);
    const std::string value = take_value();
    Frame& frame = frames_.back();
    constexpr std::size_t most_members = 8;
    auto& members = frame.context->members;
    const auto is_time = [](NameMeaning meaning) { return meaning.role == Role::time; };
    const bool names_time = std::ranges::any_of(meanings_of(key), is_time) || quoted == R"("E")" ||
                            key.ends_with("edat");
    if (names_time && members.size() < most_members)
      members[quoted.substr(1, quoted.size() - 2)] = value;
    if (c != '"') return;
    if (is_among(key, "symbol ticker instrument instid pair tradingpair productid"))
      members["symbol"] = value;
    if (is_among(key, "channel topic")) members["channel"] = value;
    const std::string word = plain_name(value);
    frame.passed_over |= is_among(key, "channel ch topic table type stream") &&
                         contains_any(word, "book depth level2 liquidat") &&
                         !contains_any(word, "bookticker");
  }

  /// Enters the object or the array that comes next, under this key.
  void open(const std::string& quoted) {
    check_depth(1);
    Frame frame = frames_.empty() ? Frame{} : frames_.back();
    const std::string key = plain_name(quoted);
    // Some services put each symbol's ticks under its name.
    const bool is_of_symbol = is_like_symbol(quoted);
    // A header or metadata object shares the context of the object that encloses it.
    if (is_of_symbol ||
        (peek() == '{' && !(frame.context && is_among(key, "arg header meta metadata"))))
      frame.context = std::make_shared<Context>(Context{frame.context});
    if (is_of_symbol) frame.context->members["symbol"] = quoted;
    frame.passed_over |= is_among(key, "bids asks changes levels fields");
    frame.is_array = take() == '[';
    const int first = peek_after(' ');
    if (frame.is_array && first != '{' && first != '[') {
      has_records_ |= first == ']' && is_among(key, "data trades result ticks list");
      take_row(key, frames_.empty() || frames_.back().is_array);
      return;
    }
    has_records_ |= frame.is_array;
    frames_.push_back(std::move(frame));
  }

  /// Takes the rest of an array of plain values.
  void take_row(std::string_view key, bool is_record) {
    std::vector<std::string> values;
    while (peek_after(',') != ']') {
      std::string value = take_value();
      if (text_.size() <= most_bytes) values.push_back(std::move(value));
    }
    take();
    if (text_.size() > most_bytes && !is_record) {
      // An overlong array of plain values is not a record. Skip it, and do not treat the enclosing
      // document as a record either.
      has_records_ = true;
      return;
    }
    const auto is_name = [](const std::string& value) {
      return value.size() > 2 && value[0] == '"' && !is_digit(value[1]);
    };
    if (key == "columns" || (is_record && !has_sent_ && std::ranges::all_of(values, is_name))) {
      names_ = std::move(values);
    } else if (is_record && !values.empty()) {
      std::string record = "{";
      for (std::size_t i = 0; i < values.size(); ++i) {
        const bool named = names_.size() == values.size() && names_[i].starts_with('"');
        record += named ? names_[i] : fmt::format("\"{}\"", i + 1);
        record.append(":").append(values[i]) += i + 1 < values.size() ? ',' : '}';
      }
      send(record);
    }
  }

  void send(std::string_view record) {
    if (!frames_.empty() && frames_.back().passed_over) return;
    if (text_.size() > most_bytes)
      throw std::runtime_error(fmt::format("the record is longer than {} bytes{}", most_bytes,
                                           frames_.empty() ? json_shape_advice : ""));
    has_sent_ = true;
    waiting_.emplace_back(record, frames_.empty() ? nullptr : frames_.back().context);
    waiting_bytes_ += record.size();
  }

  /// Writes the waiting records as lines, adding their enclosing objects' members to each.
  void release() {
    for (auto& [record, context] : std::exchange(waiting_, {})) {
      std::map<std::string, std::string> members;
      for (; context && record.size() > 2; context = context->outer)
        members.insert(context->members.begin(), context->members.end());
      for (const auto& [key, value] : members)
        record.insert(record.size() - 1, fmt::format(R"(,"enclosing_{}":{})", key, value));
      line_.append(record) += '\n';
    }
    waiting_bytes_ = 0;
  }

  std::unique_ptr<Bytes> json_;
  std::vector<Frame> frames_;
  /// The current record or document so far, cut off just past the limit.
  std::string text_;
  bool has_records_ = false;
  bool has_sent_ = false;
  std::vector<std::string> names_;
  std::vector<std::pair<std::string, std::shared_ptr<Context>>> waiting_;
  std::size_t waiting_bytes_ = 0;
  std::string line_;
  std::size_t sent_ = 0;
};

}  // namespace

std::unique_ptr<ByteSource> json_records_in(std::unique_ptr<Bytes> json) {
  return std::make_unique<JsonRecords>(std::move(json));
}

}  // namespace durcast::detail
