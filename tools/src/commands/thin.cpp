#include <feeds/files.hpp>
#include <feeds/slot.hpp>
#include <feeds/text.hpp>

#include "console.hpp"
#include "input.hpp"

namespace durcast::cli {
namespace {

struct ThinArguments {
  InputArguments input;
  std::string output = "-";
};

void thin(const ThinArguments& arguments) {
  detail::check_output_path(arguments.output, arguments.input.paths);
  ThinnedInput input(arguments.input);
  detail::OutputFile file(arguments.output);
  file.write("time,symbol,stream,duration\n");
  detail::StampWriter stamps;
  std::vector<std::vector<std::string>> labels;
  const auto write = [&](Symbol symbol, std::size_t place, const Spell& spell) {
    std::vector<std::string>& own = detail::slot(labels, symbol.index());
    while (own.size() <= place) {
      own.push_back(',' + detail::csv_field(symbol.name()) + ',' +
                    input.streams_of(symbol)[own.size()].name() + ',');
    }
    file.commit(stamps.write(file.reserve(detail::StampWriter::max_length), spell.end));
    file.write(own[place]);
    file.commit(
        detail::write_decimal(file.reserve(detail::max_decimal_length), spell.duration().count()));
    file.write("\n");
  };
  input.thin(write, [&] { file.flush(); }, !is_on_terminal(arguments.output));
  file.close();
}

}  // namespace

Command thin_command() {
  const auto arguments = std::make_shared<ThinArguments>();
  Command command{.name = "thin",
                  .summary = "Turn ticks into trade, price or volume durations, as CSV",
                  .footer =
                      "A price or volume stream without a number chooses its own threshold.\n\n"
                      "Example:\n"
                      "  durcast thin ticks.csv --session 09:30-16:00 --stream price:0.05",
                  .options = arguments->input.options(),
                  .run = [arguments] { thin(*arguments); }};
  command.add(arguments->input.stream_options());
  command.add({{"-o,--output", &arguments->output, "FILE", "Write here, not to standard output"}});
  return command;
}

}  // namespace durcast::cli
