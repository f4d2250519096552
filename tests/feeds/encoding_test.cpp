#include "bytes/encoding.hpp"

#include <deque>

#include <feeds/files.hpp>

#include "support/catch.hpp"
#include "support/files.hpp"

namespace {

/// Gives each piece in a read of its own, as a pipe may.
struct ArrivingPieces final : durcast::detail::ByteSource {
  explicit ArrivingPieces(std::deque<std::string>& to_come) : pieces(to_come) {}
  std::size_t read(std::span<char> buffer) override {
    if (pieces.empty()) return 0;
    const std::size_t count = pieces.front().copy(buffer.data(), buffer.size());
    pieces.pop_front();
    return count;
  }
  std::deque<std::string>& pieces;
};

std::string decoded_text(std::deque<std::string> pieces, const std::string& encoding = "") {
  using namespace durcast::detail;
  ReadControl control;
  control.options.encoding = encoding;
  auto bytes = std::make_unique<Bytes>(std::make_unique<ArrivingPieces>(pieces));
  bytes->peek(1);
  const std::size_t yet_to_come = pieces.size();
  bytes = as_utf8(std::move(bytes), control);
  CHECK(pieces.size() == yet_to_come);
  return std::string(bytes->peek(SIZE_MAX));
}

}  // namespace

TEST_CASE("Korean and Chinese code pages are detected, and the user is told") {
  for (const auto& [name, encoding] :
       {std::pair{"cases/korean-cp949.csv", "CP949"}, {"cases/ashare-gbk.csv", "GBK"}}) {
    const std::string bytes = durcast::detail::read_file(test::sample(name));
    CHECK(decoded_text({bytes}) == decoded_text({bytes}, encoding));
    CHECK(decoded_text({bytes}) != bytes);
  }
  CHECK_THAT(durcast::Feed({test::sample("cases/ashare-gbk.csv")}).notes().at(0).text,
             has_text("read as GB18030; --encoding"));
}

TEST_CASE("UTF-8 with a single character beyond ASCII is not taken for a code page") {
  for (const std::string text :
       {"time,symbol\n1700000000,Nestlé\n", "Zeit,Kurs,Stück\n", "time (µs),price\n",
        "heure,prix,quantité\n", "1,Moon🚀\n", "1,𠮷\n"})
    CHECK(decoded_text({text}) == text);
}

TEST_CASE("text may arrive cut at any byte, and only its first piece is waited for") {
  const std::string text = "é,b\n€€,ü";
  for (std::size_t cut = 3; cut < text.size(); ++cut)
    CHECK(decoded_text({text.substr(0, cut), text.substr(cut)}) == text);
  CHECK(decoded_text({"1,buy"}, "WINDOWS-1258") == "1,buy");
}

TEST_CASE("bytes that do not fit the encoding further on are refused at their line") {
  test::Folder folder;
  const auto ending_in = [&](const std::string& first, const std::string& last) {
    std::string text = "time,symbol,price\n1700000000," + first + ",1\n";
    for (int row = 1; row < 5000; ++row) text += std::to_string(1'700'000'000 + row) + ",A,1\n";
    return folder.write("ticks", text + last + '\n');
  };
  for (const auto& [first, last] :
       {std::pair{"A", "1700005000,N\xe9,1"}, {"\x80", "1700005000,\x81,1"}}) {
    CHECK_THROWS_WITH(test::read_events({ending_in(first, last)}),
                      has_text("ticks, line 5002: ") && has_text("--encoding"));
  }
  CHECK(test::read_events({ending_in("A", "1700005000,\xff,1")}, {.skip_bad_rows = true}).size() ==
        5000);
  // No stream needs the price, so a stray byte in it stops nothing.
  CHECK(test::read_events({ending_in("A", "1700005000,A,\xff")}, {.needed = {.prices = false}})
            .size() == 5001);
}
