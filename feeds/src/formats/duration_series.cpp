#include <charconv>
#include <stdexcept>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "formats/formats.hpp"

namespace durcast::detail {
namespace {

class DurationSeries final : public EventReader {
 public:
  explicit DurationSeries(RowReader rows) : rows_(std::move(rows)), width_(rows_.fields().size()) {
    rows_.keep_delimiter();
    if (!is_duration_series(rows_))
      rows_.fail("a series of durations has the one column 'duration'");
  }

  [[nodiscard]] InputInfo info() const override {
    return {
        .name = rows_.name(), .format = "durations", .columns = {"duration"}, .durations = true};
  }

  bool read(std::vector<Event>& /*events*/) override {
    throw std::runtime_error(
        rows_.name() +
        ": it is a series of durations, not ticks; it can be fitted but not replayed");
  }

  void read_durations(std::vector<double>& seconds) override {
    while (rows_.next()) {
      rows_.expect_fields(width_);
      const std::string_view text = rows_.fields().back();
      double value = 0;
      const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
      if (error != std::errc{} || end != text.data() + text.size() ||
          !(value > 1e-100 && value < 1e100)) {
        rows_.fail(fmt::format("duration {} is not a positive number", in_quotes(text)));
      }
      seconds.push_back(value);
    }
  }

 private:
  RowReader rows_;
  std::size_t width_;
};

}  // namespace

bool is_duration_series(const RowReader& rows) {
  // An index column without a name may come first.
  const auto fields = rows.fields();
  return (fields.size() == 1 || (fields.size() == 2 && fields[0].empty())) &&
         lower_case(fields.back()) == "duration";
}

std::unique_ptr<EventReader> open_duration_series(RowReader rows) {
  return std::make_unique<DurationSeries>(std::move(rows));
}

}  // namespace durcast::detail
