#pragma once

#include <cstdint>
#include <string>

namespace durcast {

/// Something that the user should know. Notes and exceptions name an option between backticks, as
/// `zone` or `sort`, or with a value as `decimal=comma`, so that a front end can put it in its own
/// terms.
struct Note {
  /// `info` says what was done, in whole sentences. A `warning` casts doubt on the results, and an
  /// `error` means that some of them are missing.
  enum class Severity : std::uint8_t { info, note, warning, error };

  Severity severity = Severity::note;
  std::string text;

  friend bool operator==(const Note&, const Note&) = default;
};

/// With its severity in front, as in "warning: ...", unless that is `info`.
std::string to_string(const Note& note);

}  // namespace durcast
