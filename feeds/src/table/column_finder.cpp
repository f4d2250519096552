#include "table/column_finder.hpp"

namespace durcast::detail {

TableLayout find_columns(const TableSample& sample, const std::string& file_name,
                         const FeedOptions& options) {
  const std::vector<std::string_view> names(sample.names.begin(), sample.names.end());
  TableLayout layout = layout_of(names, parse_column_choices(options.columns));
  layout.has_header = sample.has_header;
  apply_vendor(layout, file_name, options);
  return layout;
}

}  // namespace durcast::detail
