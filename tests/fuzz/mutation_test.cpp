#include <random>

#include "fuzz/targets.hpp"
#include "support/catch.hpp"

TEST_CASE("each fuzz target takes its seeds, and accepts or refuses seeded changes of them") {
  std::minstd_rand random(1);
  for (const test::FuzzTarget& target : test::fuzz_targets()) {
    CAPTURE(target.name);
    const std::vector<std::string> seeds = target.seeds();
    for (const std::string& seed : seeds) CHECK(target.parse(seed));
    int refused = 0;
    for (int round = 0; round < 200; ++round) {
      std::string bytes = seeds[random() % seeds.size()];
      bytes[random() % bytes.size()] = static_cast<char>(random());
      if (round % 3 == 0) bytes.erase(random() % bytes.size(), random() % 200);
      refused += target.parse(bytes) ? 0 : 1;
    }
    CHECK(refused > 0);
  }
}
