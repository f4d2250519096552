#include "output_format.hpp"

#include <stdexcept>

#include <feeds/parquet_writer.hpp>

#include "console.hpp"

namespace durcast::cli {

OutputFormat output_format_of(const std::string& option, const std::string& path) {
  const OutputFormat by_name =
      detail::is_parquet_name(path) ? OutputFormat::parquet : OutputFormat::csv;
  const OutputFormat format = option.empty() ? by_name : parse_output_format(option);
  if ((format == OutputFormat::binary || format == OutputFormat::parquet) && is_on_terminal(path))
    throw std::invalid_argument("binary output would garble the terminal; give -o FILE or a pipe");
  return format;
}

}  // namespace durcast::cli
