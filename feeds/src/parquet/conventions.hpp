#pragma once

// What the programs that write Parquet mean by things that its types do not say.

#include <string>
#include <vector>

#include "parquet/footer.hpp"

namespace durcast::detail::parquet {

/// A column that has one value on every row, and is kept outside the data.
struct ConstantColumn {
  std::string name;
  std::string value;
};

struct Conventions {
  std::vector<ConstantColumn> constants;
  /// A column of codes from 0, if `labels` has a text for each.
  std::size_t coded_column = 0;
  std::vector<std::string_view> labels;
};

/// Corrects the footer's names and types, and returns what else there is to know. `path` is the
/// file's, as the user gave it. Throws std::runtime_error.
Conventions apply_conventions(Footer& footer, const std::string& path);

}  // namespace durcast::detail::parquet
