#include <algorithm>
#include <ranges>
#include <utility>

#include <fmt/format.h>

#include <feeds/text.hpp>
#include <feeds/wording.hpp>

namespace durcast {

std::string to_string(const Note& note) {
  static constexpr std::array<std::string_view, 4> marks = {"", "note: ", "warning: ", "error: "};
  return std::string(marks.at(static_cast<std::size_t>(note.severity))) + note.text;
}

namespace detail {

std::string mention(std::span<const Setting> settings) {
  std::string text;
  for (const auto& [option, value] : settings)
    text +=
        fmt::format("{}`{}{}{}`", text.empty() ? "" : " ", option, value.empty() ? "" : "=", value);
  return text;
}

std::string reworded(std::string_view message,
                     const std::function<std::string(std::span<const Setting>)>& word) {
  std::string text;
  std::vector<Setting> settings;
  for (std::size_t open = 0; (open = message.find('`')) != std::string_view::npos;) {
    const std::size_t close = message.find('`', open + 1);
    if (close == std::string_view::npos) break;
    const std::string_view inside = message.substr(open + 1, close - open - 1);
    const std::string_view option = inside.substr(0, inside.find('='));
    const bool is_option =
        !option.empty() &&
        option.find_first_not_of("abcdefghijklmnopqrstuvwxyz_()") == std::string_view::npos;
    if (!settings.empty() && (!is_option || !message.starts_with(" `")))
      text += word(std::exchange(settings, {}));
    if (settings.empty()) text += message.substr(0, is_option ? open : close);
    if (is_option)
      settings.push_back({std::string(option),
                          std::string(inside.substr(std::min(option.size() + 1, inside.size())))});
    message.remove_prefix(is_option ? close + 1 : close);
  }
  if (!settings.empty()) text += word(settings);
  return text += message;
}

std::string duration_text(Duration duration) {
  for (const auto& [name, length] : std::views::reverse(time_units)) {
    if (duration >= length && duration % length == Duration{}) {
      return fmt::format("{} {}", duration / length, name);
    }
  }
  return "0";
}

std::string grouped(std::uint64_t count) { return fmt::to_string(fmt::group_digits(count)); }

std::string counted(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", grouped(count), noun, count == 1 ? "" : "s");
}

std::string wrapped(std::string_view text, std::string_view indent) {
  constexpr std::size_t width = 100;
  std::string lines;
  std::size_t column = width;
  for (const std::string_view word : split(text, ' ')) {
    const bool fits = column + 1 + word.size() <= width;
    lines += fmt::format("{}{}{}",
                         fits            ? " "
                         : lines.empty() ? ""
                                         : "\n",
                         fits ? "" : indent, word);
    column = (fits ? column + 1 : indent.size()) + word.size();
  }
  return lines;
}

std::string stream_title(std::string_view symbol, std::string_view stream) {
  return fmt::format("{}{}{}", symbol, symbol.empty() ? "" : " ", stream);
}

std::string symbol_list(const std::vector<std::string>& names) {
  constexpr std::size_t most = 20;
  std::string text;
  for (std::size_t i = 0; i < std::min(names.size(), most); ++i) {
    text += (i > 0 ? ", " : "") + (names[i].empty() ? "the unnamed symbol" : names[i]);
  }
  return names.size() > most ? fmt::format("{} and {} more", text, grouped(names.size() - most))
                             : text;
}

}  // namespace detail
}  // namespace durcast
