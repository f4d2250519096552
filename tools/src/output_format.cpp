#include "output_format.hpp"

#include <stdexcept>

#include <engine/service/service_files.hpp>

#include "console.hpp"

namespace durcast::cli {

OutputFormat output_format_of(const std::string& option, const std::string& path) {
  return option.empty() ? detail::format_of_name(path) : parse_output_format(option);
}

void check_for_terminal(OutputFormat format, const std::string& path) {
  if ((format == OutputFormat::binary || format == OutputFormat::parquet) && is_on_terminal(path))
    throw std::invalid_argument("binary output would garble the terminal; give -o FILE or a pipe");
}

}  // namespace durcast::cli
