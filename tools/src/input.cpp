#include "input.hpp"

namespace durcast::cli {
namespace {

std::vector<Option> reading_options(FeedOptions& reading) {
  return {
      {"--format", &reading.format, "FORMAT",
       "table, binance, tardis, dbn, databento-csv, taq, wrds, lobster, histdata,\ntruefx, "
       "dukascopy, recording, journal or durations (default: recognised)"},
      {"--columns", &reading.columns, "ROLES",
       "As time=When,price=Last, as time=1,price=3, or as time,-,price"},
      {"--time-format", &reading.time_format, "FORMAT",
       "dmy, mdy, ymd, s, ms, us, ns, excel, sas, stata, hhmmss, hhmmsscc, or like '%d.%m.%Y %T'"},
      {"--date", &reading.date, "DATE", "The date of stamps that are only a time of day"},
      {"--decimal", &reading.decimal, "MARK",
       "point or comma, where the numbers do not show it; 32nds for prices like 110'295"},
      {"--blank-zeros", &reading.blank_zeros, "WHERE",
       "prices, sizes, both or none: where a 0 stands for no quote or trade"},
      {"--encoding", &reading.encoding, "NAME", "Such as CP1251 or SHIFT_JIS (default: detected)"},
      {"--sort", &reading.sort, "", "Sort rows that are out of order"},
      {"--skip-bad-rows", &reading.skip_bad_rows, "", "Count and skip rows that cannot be read"},
      {"--venue", &reading.venues, "NAME", "Use only this venue's rows (repeats)"},
      {"--keep-conditions", &reading.keep_conditions, "LETTERS",
       "Keep only trades with no other sale conditions, as in @EFI"},
      {"--drop-conditions", &reading.drop_conditions, "LETTERS",
       "Leave out trades with any of these, as in TUZ"},
      {"--drop-corrected", &reading.drop_corrected, "",
       "Leave out trades whose correction indicator is not 0"}};
}

}  // namespace

std::vector<Option> input_options(InputOptions& input) {
  const std::vector<Option> all = {
      {"INPUT", &input.paths, "FILE",
       "Tick files, recordings, journals, folders or archives; - is standard input"},
      {"--session", &input.market.session, "HOURS",
       "Such as 09:30-16:00 or 09:00-11:30,12:30-15:00, or always\n(default: closures are found "
       "from the ticks)"},
      {"--calendar", &input.calendar, "FILE",
       "A table of each trading day's open, close and break"},
      {"--tz", &input.market.zone, "ZONE", "IANA zone of the session, and of stamps without one"},
      {"--symbol", &input.selection.symbols, "NAME", "Use only this symbol (repeats)"},
      {"--from", &input.selection.from, "DATE", "The first date, or date and time, to use"},
      {"--to", &input.selection.to, "DATE", "The last one"},
      {"--exclude-date", &input.selection.excluded_dates, "DATE", "Leave this date out (repeats)"},
  };
  return joined({all, in_group("Reading", reading_options(input.reading))});
}

std::vector<Option> stream_options(InputOptions& input) {
  return {{"--stream", &input.streams, "STREAM",
           "trade (default, or price for files of quotes), price:C,\n"
           "price:Nbp, volume:V, buy-volume:V,\n"
           "sell-volume:V or both-volume:V (repeats). With @quotes after\n"
           "it, a volume stream's spells end at quotes"},
          bad_prints_option(input)};
}

Option bad_prints_option(InputOptions& input) {
  return {"--keep-bad-prints", &input.keep_bad_prints, "",
          "Let isolated wild trade prices into price streams and volatility"};
}

Option covariate_option(InputOptions& input) {
  return {"--covariate", &input.covariates, "COLUMN",
          "A numeric column, or spread, as it stands where each spell opens (repeats)"};
}

std::string calendar_path(const InputOptions& input) {
  return input.calendar.find('\n') == std::string::npos ? input.calendar : std::string();
}

std::vector<std::string> files_read(const InputOptions& input) {
  std::vector<std::string> files = input.paths;
  files.push_back(calendar_path(input));
  return files;
}

}  // namespace durcast::cli
