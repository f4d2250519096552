#pragma once

#include <cstdlib>
#include <filesystem>

#include <benchmark/benchmark.h>

#include <engine/core/stream_setup.hpp>

// Real ticks are looked for in $DURCAST_DATA, or else ../shared/data.
namespace bench {

struct Source {
  const char* file;
  const char* session;
};

inline constexpr Source ibm{"ibm-1990.csv", "09:30-16:00"};
inline constexpr Source acdm{"acdm-2009.csv", "10:00-18:25"};
inline constexpr Source taq{"taq/xxx-2018-trades.csv.gz", "09:30-16:00"};
inline constexpr Source amzn{"lobster/AMZN_2012-06-21_34200000_57600000_message_1.csv.gz",
                             "09:30-16:00"};

inline constexpr Source ibm_2013{"long/ibm-2013.csv.gz", "09:30-16:00"};
inline constexpr Source bac{"long/bac-2013.csv.gz", "09:30-16:00"};
inline constexpr Source spy{"long/spy-2013.csv.gz", "09:30-16:00"};
inline constexpr Source alcoa{"long/aa-2010.csv.gz", "09:30-16:00"};
inline constexpr Source gazprom{"long/gazp-2017.csv.gz", "10:00-18:40"};
inline constexpr Source gold{"long/gc-2013.csv.gz", ""};
inline constexpr Source bitflyer{"long/bitflyer-btcjpy-2018.csv.gz", ""};
inline constexpr Source oanda{"long/eurusd-oanda-2014.csv.gz", ""};
inline constexpr Source silver{"long/xagusd-2016-brexit.csv.gz", ""};

inline constexpr Source binance_spot{"binance/spot-btcusdt-20240808.ws.gz", ""};
inline constexpr Source binance_aggregates{"binance/BTCUSDT-aggTrades-2026-01-01.csv.gz", ""};
inline constexpr Source binance_quotes{"binance/BTCUSDT-bookTicker-2023-10-02.csv.gz", ""};
inline constexpr Source tardis_trades{"tardis/binance-futures_trades_BTCUSDT.csv.gz", ""};
inline constexpr Source tardis_quotes{"tardis/binance-futures_quotes_BTCUSDT.csv.gz", ""};
inline constexpr Source es_futures{"databento/esu4.mbp-1.dbn.zst", ""};
inline constexpr Source eurusd{"fx/histdata-eurusd-20200101.csv.gz", ""};

struct RealStream {
  durcast::Market market;
  durcast::Symbol symbol;
  durcast::Stream stream;
  std::vector<durcast::Spell> spells;
};

/// Empty if the file is absent. The benchmark is then skipped, and its loop does not run.
inline std::string real_path(benchmark::State& state, const char* file) {
  const char* const folder = std::getenv("DURCAST_DATA");
  const auto path =
      std::filesystem::path(folder != nullptr ? folder : DURCAST_SOURCE_DIR "/../shared/data") /
      file;
  if (std::filesystem::exists(path)) return path;
  state.SkipWithError("there is no real tick data");
  return {};
}

inline RealStream read_stream(benchmark::State& state, Source source, const char* stream) {
  using namespace durcast;
  const std::string path = real_path(state, source.file);
  if (path.empty()) return {};
  Feed feed({path});
  RealStream real{.market = {feed.zone(), source.session}, .stream = Stream::parse(stream)};
  real.stream = detail::with_price_source(real.stream, feed.inputs());
  Thinner thinner({real.market, {}, {real.stream}},
                  [&](Symbol symbol, std::size_t, const Spell& spell) {
                    real.symbol = symbol;
                    real.spells.push_back(spell);
                  });
  for (std::vector<Event> events; feed.read(events);) {
    for (const Event& event : events) thinner.push(event);
  }
  return real;
}

}  // namespace bench
