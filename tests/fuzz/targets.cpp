#include "fuzz/targets.hpp"

#include <cstring>
#include <fstream>
#include <sstream>

#include <engine/core/calendar.hpp>
#include <engine/core/model_file.hpp>
#include <feeds/text.hpp>

#include "cells/cell.hpp"
#include "formats/formats.hpp"
#include "live/nats.hpp"
#include "parquet/arrow_schema.hpp"
#include "parquet/parquet_source.hpp"
#include "service/state/checkpoint.hpp"
#include "support/blocks.hpp"
#include "support/dbn.hpp"
#include "support/files.hpp"
#include "wire/block.hpp"
#include "wire/exchange_encoder.hpp"

namespace test {
namespace {

using namespace durcast;
using Seeds = std::vector<std::string>;

template <class Action>
bool accepted(const Action& action) {
  try {
    action();
    return true;
  } catch (const std::runtime_error&) {
    return false;
  } catch (const std::invalid_argument&) {
    return false;
  }
}

Folder& scratch() {
  static Folder folder;
  return folder;
}

/// The events go on into the thinning, which must take whatever a reader lets through.
bool read_as_feed(std::string_view name, std::string_view bytes, const FeedOptions& options = {}) {
  return accepted([&] {
    Feed feed({scratch().write(name, bytes)}, options);
    if (feed.inputs().front().durations) {
      feed.read_durations([](const DurationRow&) {});
      return;
    }
    Thinner thinner(
        {.streams = {Stream{}, Stream::parse("price:1bp"), Stream::parse("both-volume:9")}},
        [](Symbol, std::size_t, const Spell&) {});
    for (std::vector<Event> events; feed.read(events);) {
      for (const Event& event : events) thinner.push(event);
    }
  });
}

std::string sample_bytes(std::string_view name) {
  std::ostringstream bytes;
  bytes << std::ifstream(sample(name), std::ios::binary).rdbuf();
  return bytes.str();
}

void set_checksum(std::string& bytes, std::size_t at, std::size_t end) {
  const std::uint32_t sum = detail::checksum(std::string_view(bytes).substr(at + 4, end - at - 4));
  std::memcpy(&bytes[at], &sum, sizeof sum);
}

/// The first byte chooses the options.
bool parse_table(std::string_view bytes) {
  static const FeedOptions choices[] = {{},
                                        {.zone = "America/New_York", .skip_bad_rows = true},
                                        {.zone = "Europe/London", .sort = true},
                                        {.columns = "time,price", .time_format = "excel"},
                                        {.time_format = "%d.%m.%Y %H:%M:%S%z", .decimal = "comma"},
                                        {.time_format = "ms", .date = "2024-01-01"},
                                        {.encoding = "SHIFT_JIS"},
                                        {.venues = {"N"}, .drop_conditions = "T"}};
  return !bytes.empty() &&
         read_as_feed("X-trades-20240102", bytes.substr(1), choices[bytes[0] & 7]);
}

// NOLINTBEGIN(bugprone-suspicious-missing-comma): the longer ones take two lines.
Seeds table_seeds() {
  return {
      "0time,symbol,price,volume,side,bid,ask\n2024-01-02 "
      "09:30:00.25,A,1.5,2,buy,1,2\n1704187801,\"B\",1e1,3,,,\n",
      "1Title\nDate;Time;Last;Qty\n01/02/2024;1:30:00 PM;1.105,5;1 "
      "200\n13/02/2024;133000123;2,5;3\n",
      "2time,ex,bid,ask\n3-Nov-2024 01:30:00 GMT+0100,N,1,2\n2024-10-27 01:30,P,1.5,3\n",
      "345323.5,1\n",
      R"(0{"time":1700000000.25,"symbol":"A\u00e9","price":1e1,"note":null,"x":[{}]})"
      "\n"
      R"({"type":"ping"})"
      "\n"
      R"({"ask":"2","bid":1,"symbol":"B","time":1700000001})",
      "4time,price\n01.02.2024 09:00:00+01:00,\"1,5\"\n",
      "5time\n34200000\n",
      "7Time|Exchange|Symbol|Sale Condition|Trade Price|Sequence "
      "Number\n093000000000001|N|A|@F|1|1\nEND|\n",
      "08,2.5,0.1,20,21,1700000000001,True,True\n",
      "020200701 170000065,1.1,1.2,0\n",
      "0EUR/USD,20200701 22:00:00.065,1.1,1.2\n",
      "0ts_event,rtype,action,side,price,size,flags,bid_px_00,ask_px_00\n1700000000000000000,1,T,A,"
      "2500000000,3,4,1,2\n",
      "0duration\n1.5\n",
      '0' + gzipped("time\n1700000000\n"),
      '0' + zstd_packed("time\n1700000000\n"),
      '0' + zipped({{"a.csv", "time\n1700000000\n"}}),
      std::string("0\xff\xfet\0i\0m\0e\0\n\0", 13)};
}
// NOLINTEND(bugprone-suspicious-missing-comma)

/// Decodes all the columns, or none. False if there are more rows than a run has time for, as a few
/// bytes can hold.
bool scan_parquet(const std::string& path, bool decode) {
  constexpr std::size_t most_rows = 20'000;
  detail::ReadControl control;
  const auto source = detail::open_parquet_columns({path, path}, control);
  const std::vector<detail::ColumnSpec>& specs = source->columns();
  std::vector<std::size_t> wanted;
  for (std::size_t column = 0; decode && column < specs.size(); ++column) {
    if (specs[column].type != detail::ColumnType::unreadable) wanted.push_back(column);
  }
  std::vector<detail::ColumnValues> values(specs.size());
  for (std::size_t total = 0; total < most_rows;) {
    const std::size_t rows = source->read(wanted, values);
    if (rows == 0) return true;
    total += rows;
    std::string text;
    for (const std::size_t column : wanted)
      text += cell_at(specs[column], values[column], rows - 1).label();
  }
  return false;
}

bool parse_parquet(std::string_view bytes) {
  const std::string path = scratch().write("p", bytes);
  bool is_short = false;
  if (!accepted([&] { is_short = scan_parquet(path, false); })) return false;
  const bool decoded = accepted([&] { scan_parquet(path, true); });
  return is_short && read_as_feed("p", bytes) && decoded;
}

Seeds parquet_seeds() {
  Seeds seeds = {sample_bytes("parquet/flags.parquet"), sample_bytes("parquet/nautilus.parquet")};
  for (const std::string name : {"deltas", "duckdb", "int96", "nested", "plain", "polars",
                                 "small-pages", "texts", "time-of-day"})
    seeds.push_back(sample_bytes("parquet/same-" + name + ".parquet"));
  return seeds;
}

Seeds arrow_schema_seeds() {
  Seeds seeds;
  for (const char* name : {"parquet/nautilus.parquet", "parquet/same-timedelta.parquet"})
    seeds.push_back(detail::parquet::Footer(detail::RandomAccessFile(sample(name)))
                        .metadata.at("ARROW:schema"));
  return seeds;
}

Seeds container_seeds() {
  const std::string text = "time\n1700000000\n";
  const std::string tar = tarred({{"a.csv", text}, {std::string(120, 'b'), xz_packed(text)}});
  return {xz_packed(text),
          bzip2_packed(text),
          tar,
          gzipped(tar) + std::string(9, '\0'),
          zipped({{"k=v/a.csv", text}, {"b.gz", gzipped(text)}}),
          std::string("\x5e\x2a\x4d\x18\0\0\0\0", 8) + zstd_packed(text)};
}

/// Tables that are read by their values.
Seeds content_seeds() {
  Seeds seeds;
  for (const char* name :
       {"iqfeed-headerless.csv", "ctp-update-millisec.csv", "bloomberg-long.csv", "ashare-gbk.csv",
        "mt5-exchange-flags-side.csv", "r-write-zoo.csv", "zone-in-comment.csv",
        "bybit-newest-first.csv", "bitfinex-signed-amount.csv", "ticks-as-flat-ohlc.csv"})
    seeds.push_back(sample_bytes(std::string("cases/") + name));
  return seeds;
}

Seeds json_seeds() {
  return {
      sample_bytes("cases/trades-array.json"),
      R"({"result":{"AB":[["1.5",2,1700000000,"b"],["1.51",9,1700000001,"s"],["1.5",4,1700000003,"b"]]}})",
      R"({"columns":["time","price"],"index":[0],"data":[[1700000000,1]]})",
      R"({"ts":1,"d":{"time":1700000000,"bid":{"price":1},"ask":{"price":2}}})"};
}

/// The messages, a tilde, and the book.
bool parse_lobster(std::string_view bytes) {
  const auto tilde = bytes.find('~');
  scratch().write("X_2012-11-04_0_1_orderbook_1.csv", bytes.substr(tilde + 1));
  return read_as_feed("X_2012-11-04_0_1_message_1.csv", bytes.substr(0, tilde));
}

bool parse_recording(std::string_view bytes) {
  std::vector<std::string> answers;
  detail::ExchangeEncoder(bytes.size() % 2 == 0).subscribe(std::string(bytes), answers);
  return read_as_feed("r", bytes, {.format = "recording"});
}

Seeds recording_seeds() {
  return {
      R"(wss://x <-> 1
1700000000.5: {"data":{"u":1,"s":"A","b":"1","B":"9","a":"2","A":"8"}}
1700000001000000000 {"e":"trade","s":"A","t":5,"p":"1.5","q":"2","T":1700000000001,"m":true}
{"e":"aggTrade","s":"B","a":5,"p":"1.5","q":"2","T":1700000000001,"m":false,"X":1}
{"code":2,"msg":"no","params":["a@trade"]})",
      R"({"type":"match","trade_id":5,"side":"sell","size":"1","price":"2","product_id":"B","time":"2024-01-01T00:20:00Z"}
{"type":"ticker","product_id":"B","best_bid":"1","best_ask":"3","time":"2024-01-01T00:20:00Z"}
{"type":"heartbeat","last_trade_id":9,"product_id":"B","time":"2024-01-01T00:20:01Z"})"};
}

// Checksums are put right, or no change would get past them.
bool parse_journal(std::string_view given) {
  std::string bytes(given);
  for (std::size_t at = 0; at + detail::block_header_length <= bytes.size();) {
    std::uint16_t length = 0;
    std::memcpy(&length, &bytes[at + 10], sizeof length);
    if (length < detail::block_header_length || at + length > bytes.size()) break;
    set_checksum(bytes, at + 4, at + length);
    at += length;
  }
  return read_as_feed("j", bytes, {.format = "journal"});
}

bool parse_checkpoint(std::string_view given) {
  static const ModelSet models = ModelSet::load(sample("state-format-1/models.json"));
  std::string bytes(given);
  if (bytes.size() >= 16) set_checksum(bytes, 12, bytes.size());
  return accepted([&] {
    auto checkpoint = detail::Checkpoint::parse("checkpoint", bytes);
    Engine engine(models, {.on_waiting = [](const Waiting&) {}},
                  {.window = 20,
                   .quantiles = {},
                   .waiting_every = std::chrono::seconds{1},
                   .horizons = {std::chrono::seconds{2}}});
    checkpoint.engine.market = models.market;
    engine.restore(checkpoint.engine);
  });
}

/// Without its copy of the models, which would take most of the changes.
Seeds checkpoint_seeds() {
  Seeds seeds;
  for (const char* name : {"state-format-1/checkpoint", "state-format-2/checkpoint",
                           "state-format-3/checkpoint", "state-format-4/checkpoint"}) {
    auto checkpoint = detail::Checkpoint::parse("checkpoint", sample_bytes(name));
    checkpoint.models.own = std::make_shared<std::string>();
    checkpoint.save(scratch().path("seed"));
    seeds.push_back(scratch().read("seed"));
  }
  return seeds;
}

bool parse_snapshot(std::string_view given) {
  std::string bytes(given);
  if (bytes.size() >= 16) set_checksum(bytes, 12, bytes.size());
  return accepted([&] { EngineSnapshot::from_bytes(bytes); });
}

bool parse_models(std::string_view bytes) {
  return accepted(
      [&] { const Engine engine(detail::parse_model_file("m", std::string(bytes)), {}); });
}

Seeds model_seeds() {
  Seeds seeds;
  for (const char* name : {"acd:2,1/weibull", "bc2+static/burr", "tacd/exponential",
                           "scd-leverage/gamma", "svd", "adaptive", "adaptive-linear"}) {
    const StreamModels entry{.stream = Stream::parse("price:2bp"),
                             .seasonal = {SeasonalKind::spline, 0, 3600, {{1, 2, 1}}},
                             .fits = {{example_model(name)}}};
    seeds.push_back(detail::model_file_text({{"Asia/Tokyo", "09:00-15:00"}, {entry}}, -1));
  }
  return seeds;
}

bool parse_calendar(std::string_view bytes) {
  return accepted([&] {
    Market market{.zone = "America/New_York"};
    market.calendar = read_calendar(scratch().write("calendar", bytes), market.zone);
    const detail::Calendar calendar(market);
  });
}

Seeds calendar_seeds() {
  return {"date,open,close\n2024-07-03,09:30,13:00\n2024-07-04,,\n2024-07-05,09:30,16:00\n",
          ",market_open,break_start,break_end,market_close\n2024-01-02,2024-01-02 00:00:00+00:00,"
          "2024-01-02 02:30:00+00:00,2024-01-02 03:30:00+00:00,2024-01-02 06:00:00+00:00\n"};
}

/// What people type: any one of these may take it.
bool parse_option(std::string_view bytes) {
  const std::string text(bytes);
  const std::array results = {
      accepted([&] { Stream::parse(text); }),
      accepted([&] { canonical_model_name(text); }),
      accepted([&] { const detail::Calendar calendar({"UTC", text}); }),
      accepted([&] { const detail::Calendar calendar({}, {.from = text}); }),
      accepted([&] { detail::check_reading_options({.columns = text}); }),
      accepted([&] { const detail::NatsAddress address(detail::Address(text), "ticks", {}); }),
      detail::percent_decoded(text) != text};
  return std::ranges::count(results, true) > 0;
}

Seeds option_seeds() {
  return {"price:5bp",        "bc:2,1+static/genf", "09:00-11:30,12:30-15:00",
          "2024-01-31T09:30", "time=A,price=3",     "nats://u:p%2F/@[::1]:4222/a.b?tls=required",
          "a%20b+c"};
}

constexpr FuzzTarget targets[] = {
    {"table", parse_table, table_seeds},
    {"content", [](std::string_view bytes) { return read_as_feed("t", bytes); }, content_seeds},
    {"json", [](std::string_view bytes) { return read_as_feed("t", bytes); }, json_seeds},
    {"lobster", parse_lobster,
     [] {
       return Seeds{
           "5400.5,4,7,100,1000100,-1\n5402,7,0,0,-1,-1\n~1000200,10,1000000,10\n9999999999,0,1,"
           "1\n"};
     }},
    {"dbn", [](std::string_view bytes) { return read_as_feed("d", bytes, {.format = "dbn"}); },
     [] {
       return Seeds{dbn_metadata(1) + dbn_record(0, 'T', 'A', 3),
                    dbn_metadata(3) + dbn_record(0, 'A', 'B', 3, 4),
                    sample_bytes("cases/live-cmbp1.dbn")};
     }},
    {"parquet", parse_parquet, parquet_seeds},
    {"arrow-schema",
     [](std::string_view bytes) {
       return accepted([&] { detail::parquet::parse_arrow_schema(bytes); });
     },
     arrow_schema_seeds},
    {"containers", [](std::string_view bytes) { return read_as_feed("c", bytes); },
     container_seeds},
    {"recording", parse_recording, recording_seeds},
    {"journal", parse_journal,
     [] { return Seeds{sample_bytes("journal-format-1"), block_of(0, 2) + block_of(2, 0, true)}; }},
    {"checkpoint", parse_checkpoint, checkpoint_seeds},
    {"snapshot", parse_snapshot,
     [] {
       return Seeds{
           EngineSnapshot{{"Asia/Tokyo", "09:00-15:00"}, {}, "shared", {"one", "two"}}.to_bytes()};
     }},
    {"models", parse_models, model_seeds},
    {"calendar", parse_calendar, calendar_seeds},
    {"options", parse_option, option_seeds}};

}  // namespace

std::span<const FuzzTarget> fuzz_targets() { return targets; }

}  // namespace test
