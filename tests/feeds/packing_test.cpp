#include <feeds/files.hpp>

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
