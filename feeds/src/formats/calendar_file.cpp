#include <algorithm>

#include <fmt/format.h>

#include <durcast/feeds/calendar.hpp>
#include <feeds/text.hpp>

#include "formats/formats.hpp"
#include "text/row_reader.hpp"

namespace durcast {
namespace {

using detail::RowReader;

/// About 270 years of trading days with a break.
constexpr std::size_t most_stretches = 200'000;

/// The places of the two columns that give a stretch of time.
struct ColumnPair {
  std::size_t start;
  std::size_t end;
};

class CalendarReader {
 public:
  CalendarReader(RowReader rows, const std::string& zone) : rows_(std::move(rows)), zone_(zone) {}

  std::vector<OpenHours> read() {
    rows_.next();
    read_header();
    while (rows_.next()) read_day();
    if (hours_.empty()) throw std::runtime_error(rows_.place().name + ": it has no trading day");
    return std::move(hours_);
  }

 private:
  [[nodiscard]] std::optional<ColumnPair> find_pair(const std::string& start,
                                                    const std::string& end) const {
    const auto place = [this](const std::string& name) {
      return static_cast<std::size_t>(std::ranges::find(names_, name) - names_.begin());
    };
    const ColumnPair pair{place(start), place(end)};
    if (std::min(pair.start, pair.end) == names_.size()) return {};
    if (std::max(pair.start, pair.end) == names_.size())
      rows_.fail(fmt::format("it has only one of the columns {} and {}", start, end));
    return pair;
  }

  // A title may stand above the header.
  void read_header() {
    constexpr std::uint64_t most_title_lines = 20;
    std::optional<ColumnPair> day;
    do {
      names_.clear();
      for (const std::string_view name : rows_.fields()) {
        names_.push_back(detail::lower_case(name));
        std::ranges::replace(names_.back(), ' ', '_');
      }
      day = find_pair("market_open", "market_close");
      if (!day) day = find_pair("open", "close");
    } while (!day && rows_.place().number < most_title_lines && rows_.next());
    if (!day) {
      throw std::runtime_error(rows_.place().name +
                               ", line 1: a calendar needs a header with the columns open and "
                               "close, or market_open and market_close");
    }
    day_ = *day;
    rows_.keep_delimiter(rows_);
    if (const auto pause = find_pair("break_start", "break_end")) pauses_.push_back(*pause);
    for (int i = 1; const auto pause = find_pair(fmt::format("interruption_start_{}", i),
                                                 fmt::format("interruption_end_{}", i));
         ++i)
      pauses_.push_back(*pause);
  }

  [[nodiscard]] bool is_blank(std::size_t column) const {
    const std::string text = detail::lower_case(rows_.fields()[column]);
    return text.empty() || text == "nat" || text == "nan" || text == "na" || text == "null";
  }

  /// A time of day alone is on the date in the first column.
  [[nodiscard]] Time time_in(std::size_t column) const {
    const std::string_view text = rows_.fields()[column];
    const std::string_view index = rows_.fields().front();
    // Before its version 4, exchange_calendars marked only the index as UTC.
    const detail::Zone& zone = index.ends_with(" 00:00:00+00:00") && column != 0 ? utc_ : zone_;
    std::string_view rest = text;
    const auto time_of_day = detail::take_time_of_day(rest);
    if (const auto date = detail::parse_date(index); date && time_of_day && rest.empty())
      return zone.instants_of(*date + *time_of_day).first;
    try {
      return detail::parse_time_in(zone, text);
    } catch (const std::invalid_argument&) {
      rows_.fail(fmt::format(
          "{} {} is not a time like 2024-01-31 14:30:00+00:00, or one like 09:30 in a row that "
          "starts with a date like 2024-01-31",
          names_[column], detail::in_quotes(text)));
    }
  }

  [[nodiscard]] std::optional<OpenHours> stretch_in(const ColumnPair& pair) const {
    if (is_blank(pair.start) && is_blank(pair.end)) return {};
    const OpenHours stretch{time_in(pair.start), time_in(pair.end)};
    if (stretch.close < stretch.open)
      rows_.fail(fmt::format("{} is before {}", names_[pair.end], names_[pair.start]));
    return stretch;
  }

  void read_day() {
    rows_.expect_fields(names_.size());
    const std::optional<OpenHours> day = stretch_in(day_);
    if (!day) return;  // A holiday may be listed without hours.
    if (day->open < latest_.close) {
      rows_.fail(
          fmt::format("this day opens at {}, and the one before it closes at {}, so the days {}",
                      to_string(day->open), to_string(latest_.close),
                      day->close <= latest_.open ? "are out of order" : "overlap"));
    }
    latest_ = *day;
    std::vector<OpenHours> pauses;
    for (const ColumnPair& pair : pauses_) {
      if (const auto pause = stretch_in(pair)) pauses.push_back(*pause);
    }
    std::ranges::sort(pauses, {}, &OpenHours::open);
    Time from = day->open;
    for (const OpenHours& pause : pauses) {
      // A half day keeps the usual break, which then lies at or after its close.
      constexpr std::chrono::hours half_a_day{12};
      if (pause.close < day->open - half_a_day || pause.open > day->close + half_a_day)
        rows_.fail("the break is not on this day");
      add(from, std::min(pause.open, day->close));
      from = std::max(from, pause.close);
    }
    add(from, day->close);
  }

  /// A market whose days follow each other without a pause does not close between them.
  void add(Time open, Time close) {
    if (open >= close) return;
    if (!hours_.empty() && hours_.back().close == open) {
      hours_.back().close = close;
      return;
    }
    if (hours_.size() == most_stretches)
      rows_.fail(fmt::format("a calendar may have up to {} opens", most_stretches));
    hours_.push_back({open, close});
  }

  RowReader rows_;
  detail::Zone zone_;
  detail::Zone utc_{""};
  std::vector<std::string> names_;
  ColumnPair day_{};
  std::vector<ColumnPair> pauses_;
  OpenHours latest_{Time::min(), Time::min()};
  std::vector<OpenHours> hours_;
};

}  // namespace

std::vector<OpenHours> read_calendar(const std::string& source, const std::string& zone) {
  detail::ReadControl control;
  const auto read_text = [rest = std::string_view(source)](std::span<char> buffer) mutable {
    const std::size_t count = rest.copy(buffer.data(), buffer.size());
    rest.remove_prefix(count);
    return count;
  };
  RowReader rows(source.find('\n') == std::string::npos
                     ? open_lines(detail::Location{source, source}, control)
                     : detail::LineReader("the calendar", detail::source_of(read_text),
                                          RowReader::max_line_length));
  return CalendarReader(std::move(rows), zone).read();
}

}  // namespace durcast
