// The big file as Parquet: its reading against that of the CSV, and the memory that it takes.

#include <feeds/parquet_writer.hpp>

#include "program.hpp"

namespace {

/// Each of the big file's rows is a quote and then a trade.
void write_as_parquet(const std::string& csv, const std::string& parquet) {
  using namespace durcast;
  using Type = detail::ParquetWriter::Type;
  detail::OutputFile file(parquet);
  detail::ParquetWriter table(file, {{"time", Type::time},
                                     {"price", Type::real},
                                     {"volume", Type::real},
                                     {"bid", Type::real},
                                     {"ask", Type::real}});
  const auto real = [](auto number) { return static_cast<double>(number.billionths) / 1e9; };
  Feed feed({csv});
  Event quote;
  for (std::vector<Event> events; feed.read(events);) {
    for (const Event& event : events) {
      if (event.kind == EventKind::quote) {
        quote = event;
      } else {
        table.time(event.time).real(real(event.price)).real(real(event.size));
        table.real(real(quote.bid)).real(real(quote.ask));
      }
    }
  }
}

void read_all_events(const std::string& path) {
  durcast::Feed feed({path});
  for (std::vector<durcast::Event> events; feed.read(events);)
    benchmark::DoNotOptimize(events.data());
}

/// As DuckDB writes it with this codec or, without one, as durcast does: with no dictionaries for
/// numbers, which is the slower kind.
void parquet_against_csv(benchmark::State& state, const std::string& codec) {
  const bench::ScratchFolder folder;
  if (!codec.empty() && folder.number_from("command -v duckdb | wc -l") == 0) {
    state.SkipWithError("duckdb is not on the path");
    return;
  }
  const std::size_t rows = folder.make_big_file(state);
  if (rows == 0) return;
  codec.empty()
      ? write_as_parquet(folder.path("big.csv"), folder.path("big.parquet"))
      : folder.run(fmt::format(
            "duckdb -c \"copy (from 'big.csv') to 'big.parquet' (compression {})\"", codec));
  bench::compare(
      state, rows, [&] { read_all_events(folder.path("big.parquet")); },
      [&] { read_all_events(folder.path("big.csv")); });
}
BENCHMARK_CAPTURE(parquet_against_csv, own, "")->Iterations(15);
BENCHMARK_CAPTURE(parquet_against_csv, snappy, "snappy")->Iterations(15);
BENCHMARK_CAPTURE(parquet_against_csv, zstd, "zstd")->Iterations(15);

/// Parquet in and out, on the big file and on a tenth of it.
void parquet_memory(benchmark::State& state) {
  const bench::ScratchFolder folder;
  const std::size_t rows = folder.make_big_file(state);
  if (rows == 0) return;
  folder.run(fmt::format("head -n {} big.csv >short.csv", rows / 10));
  const auto peak = [&](const std::string& name) {
    write_as_parquet(folder.path(name + ".csv"), folder.path("in.parquet"));
    return folder.peak_megabytes("durcast run in.parquet --models models.json -o out.parquet");
  };
  while (state.KeepRunning()) {
    state.counters["mb_tenth"] = peak("short");
    state.counters["mb"] = peak("big");
  }
}
BENCHMARK(parquet_memory)->Iterations(1);

}  // namespace
