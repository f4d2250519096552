#include <filesystem>

#include <feeds/files.hpp>

#include "bytes/location.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"

namespace {

std::string ticks_from(int first_second, int count = 300) {
  std::string text = "time,price\n";
  for (int i = 0; i < count; ++i)
    text +=
        std::to_string(1'700'000'000 + first_second + 2 * i) + ',' + std::to_string(i + 1) + '\n';
  return text;
}

std::string events_of_file(const std::string& content) {
  test::Folder folder;
  return test::text_of(test::read_events({folder.write("ticks", content)}));
}

std::string with_byte_flipped(std::string bytes, std::size_t at) {
  bytes[at] = static_cast<char>(~bytes[at]);
  return bytes;
}

/// A line for each input that the path stands for, with its name below `folder` and its keys.
std::string listing_of(const test::Folder& folder, const std::string& name) {
  durcast::detail::ReadControl control;
  std::string listing;
  for (const auto& input :
       durcast::detail::expand({folder.path(name), folder.path(name)}, control)) {
    listing += input.name.substr(folder.path().size());
    for (const auto& [key, value] : input.partition)
      listing.append(" ").append(key + ':').append(value);
    listing += '\n';
  }
  return listing;
}

void write_below(test::Folder& folder, const std::string& name, const std::string& content = "") {
  std::filesystem::create_directories(std::filesystem::path(folder.path(name)).parent_path());
  folder.write(name, content);
}

}  // namespace

TEST_CASE(
    "xz and bzip2 are read through all their streams, and damage is never taken for the end") {
  const std::string expected = events_of_file(ticks_from(0) + ticks_from(1000));
  for (const auto& [name, pack] :
       {std::pair{"xz", &test::xz_packed}, std::pair{"bzip2", &test::bzip2_packed}}) {
    const std::string first = pack(ticks_from(0));
    const std::string both = first + pack(ticks_from(1000));
    CHECK(events_of_file(both) == expected);
    const auto damaged = has_text(std::string("the ") + name + " data is damaged or cut short");
    CHECK_THROWS_WITH(events_of_file(both.substr(0, both.size() - 9)), damaged);
    CHECK_THROWS_WITH(events_of_file(with_byte_flipped(both, 5)), damaged);
    CHECK_THROWS_WITH(events_of_file(with_byte_flipped(both, first.size() / 2)), damaged);
    CHECK_THROWS_WITH(events_of_file(with_byte_flipped(both, first.size())), damaged);
    CHECK_THROWS_WITH(events_of_file(pack("")), has_text("it is empty"));
  }
}

TEST_CASE("a tar archive stands for its files, however it or they are packed") {
  const std::string expected =
      events_of_file(test::zipped({{"a.csv", ticks_from(0)}, {"b.csv", ticks_from(1)}}));
  const std::string tar =
      test::tarred({{"./day/a.csv", "an older copy"},
                    {"./day/._a.csv", "a Mac's attributes"},
                    {"./README", "Ticks"},
                    {std::string(200, 'b') + ".csv.gz", test::gzipped(ticks_from(1))},
                    {"./day/a.csv", ticks_from(0)}});
  for (const std::string& bytes : {tar, test::gzipped(tar), test::zstd_packed(tar),
                                   test::xz_packed(tar), test::bzip2_packed(tar)})
    CHECK(events_of_file(bytes) == expected);
  CHECK_THROWS_WITH(events_of_file(test::tarred({{"a.csv", ticks_from(0)}}).substr(0, 2000)),
                    has_text("the tar archive is damaged or cut short"));
  CHECK_THROWS_WITH(events_of_file(test::tarred({{"a.csv", "time,price\n1700000000,1\nx\n"}})),
                    has_text("ticks/a.csv, line 3"));
  CHECK_THROWS_WITH(events_of_file(test::zipped({{"a.tar", tar}})),
                    has_text("tar archive on a pipe or inside another"));
}

TEST_CASE("gzip may be padded with zeros, but not followed by anything else") {
  const std::string packed = test::gzipped(ticks_from(0));
  const std::string zeros(70'000, '\0');
  CHECK(events_of_file(packed + zeros) == events_of_file(ticks_from(0)));
  CHECK(events_of_file(packed + zeros + test::gzipped(ticks_from(1000))) ==
        events_of_file(ticks_from(0) + ticks_from(1000)));
  CHECK_THROWS_WITH(events_of_file(packed + zeros + "1700001000,1\n"), has_text("damaged"));
}

TEST_CASE("zstd may have the longest window, and start with any frame that is to be skipped") {
  using namespace std::string_literals;
  const std::string text = ticks_from(0, 2);
  // A window of 2^31 bytes, and one last block that is stored as it is.
  const std::string long_frame = "\x28\xb5\x2f\xfd\0\xa8"s +
                                 static_cast<char>(text.size() % 32 * 8 + 1) +
                                 static_cast<char>(text.size() / 32) + '\0' + text;
  CHECK(events_of_file(long_frame) == events_of_file(text));
  CHECK(events_of_file("\x5e\x2a\x4d\x18\x02\0\0\0\n\n"s + test::zstd_packed(text)) ==
        events_of_file(text));
}

TEST_CASE("data that grows over a thousandfold is refused") {
  const std::string frame = test::zstd_packed(std::string(std::size_t{1} << 20, '\n'));
  std::string bomb;
  for (int i = 0; i < 1000; ++i) bomb += frame;
  test::Folder folder;
  std::uint64_t unpacked = 0;
  const auto read_all = [&, read = durcast::detail::open_unpacked(folder.write("bomb", bomb))] {
    std::vector<char> buffer(std::size_t{1} << 16);
    while (const std::size_t count = read(buffer)) unpacked += count;
  };
  CHECK_THROWS_WITH(read_all(), has_text("more than 1000 times its size"));
  CHECK(unpacked == std::uint64_t{64} << 20);
}

TEST_CASE("a workbook is refused with how to export it") {
  for (const std::string& bytes :
       {test::zipped({{"[Content_Types].xml", "x"}}), test::zipped({{"content.xml", "x"}}),
        std::string("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")})
    CHECK_THROWS_WITH(events_of_file(bytes), has_text("save the sheet as CSV"));
}

TEST_CASE("each file in a zip archive is read under its own name, and its checksum is verified") {
  const std::string zip =
      test::zipped({{"z.csv", ticks_from(0)}, {"README", "Ticks"}, {"a.csv", ticks_from(1, 20)}});
  CHECK(test::lines_of(events_of_file(zip)).size() == 320);
  // Only the checksum is wrong, in the descriptor after the first file and in the directory.
  const std::size_t described = zip.find("PK\x07\x08") + 4;
  const std::size_t listed = zip.find("PK\x01\x02") + 16;
  CHECK_THROWS_WITH(events_of_file(with_byte_flipped(with_byte_flipped(zip, described), listed)),
                    has_text("ticks/z.csv") && has_text("CRC"));
  // Bit 11 of a header's flags says that the name is UTF-8, whatever the locale.
  std::string named = test::zipped({{"Nee.csv", ticks_from(0)}});
  for (const std::size_t flags : {std::size_t{7}, named.find("PK\x01\x02") + 9}) {
    named[flags] |= 8;
    named.replace(named.find("Nee.csv"), 3, "Né");
  }
  test::Folder folder;
  folder.write("a", named);
  CHECK(listing_of(folder, "a") == "a/Né.csv\n");
}

TEST_CASE("a container that has no reader is named, with how to export it") {
  using namespace std::string_literals;
  for (const auto& [start, name, advice] :
       {std::tuple{"SQLite format 3\0\x10\0"s, "SQLite", "sqlite3 -header -csv"},
        {"X\n\0\0\0\3\0\4\3\1"s, ".rds", "readRDS"},
        {"RDX3\nX\n\0\0\0\3"s, ".RData", "load(FILE)"},
        {"RDX2\nX\n\0\0\0\2"s, ".RData", "load(FILE)"},
        {"ARROW1\0\0"s, "Feather", "read_feather"},
        {"FEA1\0\0\0\0"s, "Feather", "read_feather"},
        {"\x89HDF\r\n\x1a\n\0"s, "HDF5", "read_hdf"},
        {"]\0\0@\0"s, ".bi5", "as CSV"}}) {
    for (const std::string& bytes : {start, test::gzipped(start), test::xz_packed(start)})
      CHECK_THROWS_WITH(events_of_file(bytes), has_text(name) && has_text(advice));
  }
}

TEST_CASE("a log with JSON in its lines is named, but a table with a column of JSON is read") {
  const std::string tick = R"({"time":1700000000,"price":1.5})";
  for (const std::string prefix : {"2024-03-05 14:30:00,123 INFO got ", "[14:30:00] ",
                                   "data: ", "2024-03-05T14:30:00Z\t", "14:30:00 | INFO | "}) {
    const std::string line = prefix + tick + "\r\n";
    CHECK_THROWS_WITH(events_of_file(std::string("connected\r\n").append(line).append(line)),
                      has_text("a log with JSON in its lines") && has_text("grep -o"));
  }
  CHECK(events_of_file("time\tprice\traw\n1700000000\t1\t{\"a\":1}\n1700000002\t2\t{\"a\":2}\n") ==
        events_of_file(ticks_from(0, 2)));
}

TEST_CASE("a Delta table is not read as its Parquet files") {
  test::Folder folder;
  write_below(folder, "lake/table/part-0.parquet");
  write_below(folder, "lake/table/_delta_log/0.json");
  folder.write("zip", test::zipped({{"t/part-0.parquet", "x"}, {"t/_delta_log/0.json", "x"}}));
  for (const char* const name : {"lake", "lake/table", "lake/table/_delta_log", "zip"})
    CHECK_THROWS_WITH(listing_of(folder, name), has_text("Delta table") && has_text("export"));
}

TEST_CASE("what Spark leaves among a table's parts is passed over") {
  test::Folder folder;
  for (const std::string name : {"part-0.csv", "_GSPC.csv", "_SUCCESS", "_temporary/0/part-1.csv",
                                 "_spark_metadata/0", "_committed_7", "day_$folder$"})
    write_below(folder, "t/" + name);
  CHECK(listing_of(folder, "t") == "t/_GSPC.csv\nt/part-0.csv\n");
}

TEST_CASE("Hive keys count only below the folder that was named") {
  test::Folder folder;
  write_below(folder, "dt=1/t/ex=N/symbol=A%2FB+/k=v.csv");
  write_below(folder, "dt=1/t/ex=P/z.tgz",
              test::gzipped(test::tarred({{"ex=Q/symbol=__HIVE_DEFAULT_PARTITION__/a", "x"}})));
  CHECK(listing_of(folder, "dt=1/t") ==
        "dt=1/t/ex=N/symbol=A%2FB+/k=v.csv ex:N symbol:A/B+\n"
        "dt=1/t/ex=P/z.tgz/ex=Q/symbol=__HIVE_DEFAULT_PARTITION__/a ex:Q symbol:\n");
  CHECK(listing_of(folder, "dt=1/t/ex=N") == "dt=1/t/ex=N/symbol=A%2FB+/k=v.csv symbol:A/B+\n");
}

TEST_CASE("a zip archive of many files gives the events of the same files in a folder") {
  test::Folder folder;
  std::vector<std::pair<std::string, std::string>> files;
  for (int file = 0; file < 150; ++file) {
    files.emplace_back(std::to_string(1000 + file) + ".csv", ticks_from(file * 10, 1 + file % 9));
    write_below(folder, "t/" + files.back().first, files.back().second);
  }
  CHECK(events_of_file(test::zipped(files)) ==
        test::text_of(test::read_events({folder.path("t")})));
}
