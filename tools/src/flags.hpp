#pragma once

#include <algorithm>

#include <feeds/wording.hpp>

// Translates the option names in the libraries' messages into command-line flags.
namespace durcast::cli {

/// Such as "--tz" for "zone".
inline std::string flag_for(std::string option) {
  static constexpr std::pair<std::string_view, std::string_view> other_names[] = {
      {"covariates", "covariate"},
      {"diagnostics_path", "diagnostics"},
      {"fixed", "fix"},
      {"folds", "walk_forward"},
      {"horizon_path", "horizon_output"},
      {"horizons", "horizon"},
      {"max_new_symbols", "max_symbols"},
      {"record_path", "record"},
      {"state_folder", "state"},
      {"streams", "stream"},
      {"symbols", "symbol"},
      {"venues", "venue"},
      {"zone", "tz"}};
  for (const auto& [in_library, here] : other_names) {
    if (option == in_library) option = here;
  }
  std::ranges::replace(option, '_', '-');
  return "--" + option;
}

inline std::string in_flags(std::string_view message) {
  return detail::reworded(message, [](std::span<const Setting> settings) {
    std::string text;
    for (const auto& [option, value] : settings) {
      if (!text.empty()) text += ' ';
      text += option.ends_with("()") ? "'durcast " + option.substr(0, option.size() - 2) + "'"
              : option == "output"   ? "-o"
                                     : flag_for(option);
      if (!value.empty()) text += ' ' + value;
    }
    return text;
  });
}

}  // namespace durcast::cli
