#include "output_format.hpp"

#include <stdexcept>

#include <engine/service/service_files.hpp>

#include "console.hpp"

namespace durcast::cli {

OutputFormat output_format_of(const std::string& option, const std::string& path) {
  const OutputFormat format =
      option.empty() ? detail::format_of_name(path) : parse_output_format(option);
  if ((format == OutputFormat::binary || format == OutputFormat::parquet) && is_on_terminal(path))
    throw std::invalid_argument("binary output would garble the terminal; give -o FILE or a pipe");
  return format;
}

}  // namespace durcast::cli
