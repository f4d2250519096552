// Seeded sequences of what operators do, after each step of which nothing stored may be missing.
// $DURCAST_SEQUENCES is their number, and $DURCAST_FIRST_SEQUENCE the first one's seed.

#include <random>
#include <set>

#include <durcast/engine/model_set.hpp>

#include "support/live.hpp"
#include "support/stored.hpp"

namespace {

namespace fs = std::filesystem;
using test::Process;

/// The tick of second n belongs to A if n is even, and else to B.
std::string alternating_ticks(int first, int end) {
  std::string rows(test::trades_header);
  for (int n = first; n < end; ++n)
    rows += fmt::format("{}.{},{},10\n", 1'700'000'000 + n, n * n % 7, n % 2 == 0 ? "A" : "B");
  return rows;
}

/// Waits a little for a run to get somewhere. No check depends on whether it does.
void give_time(Process& run, const std::function<bool()>& got_there) {
  for (int waits = 0; waits < 300 && run.running() && !got_there(); ++waits) test::pause(1);
}

class Operator {
 public:
  explicit Operator(unsigned seed) : random_(seed) {
    durcast::ModelSet models;
    for (const char* symbol : {"A", "B"})
      models.streams.push_back(
          {.symbol = symbol, .fits = {{durcast::example_model("acd/exponential")}}});
    models.save(shell_.path("m.json"));
    fs::create_directories(shell_.path("parts"));
    fs::create_directories(shell_.path("shipped"));
    if (steady_) shell_.write("t.csv", alternating_ticks(0, ticks_ = 60));
  }

  void work() {
    for (int step = 0; step < 7; ++step) {
      if (step > 0) tamper();
      const Ending ending = pick(
          {Ending::normal, Ending::killed, Ending::killed, Ending::stopped, Ending::disk_full});
      !steady_&& one_in(200) ? start_twice() : run(ending);
    }
    if (!steady_) return;
    // With one input and one set of options, every mishap must leave no trace at all.
    run(Ending::normal);
    INFO(story_);
    REQUIRE(Process(shell_, "durcast run t.csv" + format_ + models_ + " -o unbroken." + output_)
                .wait() == 0);
    REQUIRE(records_ == test::records_in({shell_.path("unbroken." + output_)}, format_));
    REQUIRE(events_.size() == static_cast<std::size_t>(ticks_));
  }

 private:
  enum class Ending : std::uint8_t { normal, killed, stopped, disk_full };

  bool one_in(unsigned count) { return random_() % count == 0; }
  template <class T>
  T pick(std::initializer_list<T> choices) {
    return choices.begin()[random_() % choices.size()];
  }
  std::string pick_rotation() { return pick({"", " --rotate 10s", " --rotate 1KB"}); }

  /// The parts in order, wherever they are by now, and then the current file.
  [[nodiscard]] std::vector<std::string> files_of(const std::string& name) const {
    std::map<std::string, std::string> files;
    for (const char* folder : {"parts", "shipped"}) {
      for (const fs::path& file : fs::directory_iterator(shell_.path(folder))) {
        const std::string found = file.filename();
        const bool is_part = found.starts_with(name.substr(0, 1) + ".0");
        if (!is_part && found != name) continue;
        INFO("the number of " << found << " is used twice");
        REQUIRE(files.emplace(is_part ? found.substr(0, 8) : "~", file).second);
      }
    }
    std::vector<std::string> paths;
    paths.reserve(files.size());
    for (const auto& [number, path] : files) paths.push_back(path);
    return paths;
  }

  void check_nothing_is_missing(bool may_replace_output) {
    INFO(story_);
    const std::vector<std::string> records = test::records_in(files_of(output_), format_);
    const std::vector<std::string> events = test::events_in(files_of(journal_));
    const std::size_t must_stay = may_replace_output ? in_finished_parts_ : records_.size();
    REQUIRE(records.size() >= must_stay);
    REQUIRE(std::equal(records_.begin(), records_.begin() + static_cast<long>(must_stay),
                       records.begin()));
    REQUIRE(events.size() >= events_.size());
    REQUIRE(std::equal(events_.begin(), events_.end(), events.begin()));
    records_ = records;
    events_ = events;
    std::vector<std::string> parts = files_of(output_);
    std::erase(parts, shell_.path("parts/" + output_));
    in_finished_parts_ = test::records_in(parts, format_).size();

    INFO(fmt::format("the journal: {}", fmt::join(events, ", ")));
    std::map<char, std::optional<int>> latest;
    std::set<int> recorded;
    for (const std::string& event : events) {
      std::optional<int>& before = latest[event[0]];
      const auto second =
          event.ends_with("gap") ? std::nullopt : std::optional(std::stoi(event.substr(2)));
      INFO("the journal has a hole without a gap before " << event);
      // The ticks that --symbol left out are recorded, and again by a run that uses them. So a tick
      // of B need not come straight after the one before it, as long as that one is there.
      const bool follows_earlier = has_left_out_b_ && event[0] == 'B' && second &&
                                   (*second == 1 || recorded.contains(*second - 2));
      if (before && second && !follows_earlier) REQUIRE(*second == *before + 2);
      if (second) recorded.insert(*second);
      before = second;
    }
  }

  void tamper() {
    const fs::path state = shell_.path("s");
    const fs::path backup = shell_.path("backup");
    const auto note = [this](const char* what) { story_ += fmt::format("{}\n", what); };
    constexpr auto over = fs::copy_options::recursive | fs::copy_options::overwrite_existing;
    if (fs::exists(backup) && one_in(3)) {
      const bool replaces = one_in(2);
      note(replaces ? "restore the state" : "copy the backup over the state");
      if (replaces) fs::remove_all(state);
      fs::copy(backup, state, over);
    } else if (fs::exists(state / "checkpoint") && one_in(2)) {
      note("back the state up");
      fs::remove_all(backup);
      fs::copy(state, backup, over);
    }
    if (fs::exists(state / "checkpoint.previous") && one_in(8)) {
      note("delete the checkpoint");
      fs::remove(state / "checkpoint");
    }
    if (fs::exists(state) && one_in(6)) {
      note("zero some of the state's journals");
      for (const fs::path& file : fs::directory_iterator(state)) {
        if (file.filename().string().starts_with("journal") && fs::file_size(file) > 200)
          test::zero_bytes(file, fs::file_size(file) / 2, 40);
      }
    }
    if (one_in(3)) tamper_with_parts(!steady_ && one_in(2));
  }

  void tamper_with_parts(bool ship) {
    story_ += ship ? "ship the parts\n" : "gzip the parts\n";
    for (const std::string& name : {output_, journal_}) {
      for (const fs::path file : files_of(name)) {
        const std::string part = "parts/" + file.filename().string();
        if (file.filename() == name || !fs::exists(shell_.path(part))) continue;
        if (ship) {
          fs::rename(file, shell_.path("shipped/" + file.filename().string()));
        } else if (!part.ends_with(".gz") && !part.ends_with(".zst")) {
          shell_.write(part + ".gz", test::gzipped(shell_.read(part)));
          fs::remove(file);
        }
      }
    }
  }

  [[nodiscard]] std::string outputs() const {
    return format_ + models_ + " -o parts/" + output_ + " --record parts/" + journal_;
  }

  static int await_port(Process& run) {
    test::eventually(
        [&] { return !run.running() || run.log().find("listening") != std::string::npos; });
    return run.running() ? run.port_after("listening on ") : 0;
  }

  void run(Ending ending) {
    const bool with_state = steady_ || !one_in(4);
    const std::string rotation = steady_ || !one_in(4) ? rotation_ : pick_rotation();
    const int first = ticks_;
    if (!steady_) shell_.write("t.csv", alternating_ticks(live_ ? first : 0, ticks_ += 12));
    std::string command = live_ ? "durcast run tcp-listen://127.0.0.1:0" : "durcast run t.csv";
    command += outputs() + rotation;
    if (with_state) command += pick({" --state s", " --state s --checkpoint-every 1ms"});
    if (!steady_)
      command += pick({"", "", "", " --symbol A", " --seed 2", " --to 2023-11-14T22:13:50"});
    if (!live_ && (ending == Ending::killed || ending == Ending::stopped))
      command += " --speed 500";
    if (ending == Ending::disk_full)
      command = fmt::format("prlimit --fsize={} {}", 1000 + random_() % 12'000, command);

    has_left_out_b_ |= command.find("--symbol") != std::string::npos;
    const auto before = test::disk_contents(shell_.path(), "log-");
    Process process(shell_, command);
    end_run(process, ending);
    const std::string log = process.log();
    story_ += fmt::format("{} (ending {}, status {})\n{}\n", command, static_cast<int>(ending),
                          process.wait(), log.substr(0, log.find("\n\n")));
    for (const auto& [file, bytes] : test::disk_contents(shell_.path("parts"), "."))
      story_ += fmt::format("{} ({} bytes) ", fs::path(file).filename().string(), bytes.size());
    story_ += '\n';
    check_nothing_is_missing(!with_state && rotation.empty());

    INFO(story_);
    if (log.find("move it away") != std::string::npos) {
      REQUIRE(!steady_);
      REQUIRE((test::disk_contents(shell_.path(), "log-") == before));
    } else if (ending == Ending::normal) {
      REQUIRE(process.wait() == 0);
      if (live_) process.ends();
      const std::string last = fmt::format("B {}", ticks_ - 1);
      if (!live_ && command.find("--to") == std::string::npos)
        REQUIRE(std::ranges::count(events_, last) > 0);
    }
  }

  void end_run(Process& process, Ending ending) {
    const auto journal_length = [this] {
      std::error_code missing;
      const auto length = fs::file_size(shell_.path("parts/" + journal_), missing);
      return missing ? 0 : length;
    };
    std::optional<test::Peer> link;
    const int port = live_ ? await_port(process) : 0;
    const auto length = journal_length();
    if (port != 0) link.emplace(test::Peer::connect_to(port)).send(shell_.read("t.csv"));
    if (!live_ && (ending == Ending::normal || ending == Ending::disk_full)) {
      process.wait();
      return;
    }
    give_time(process, [&] { return journal_length() != length; });
    test::pause(static_cast<int>(random_() % 30));
    if (process.running()) process.signal(ending == Ending::killed ? SIGKILL : SIGTERM);
    process.wait();
  }

  void start_twice() {
    story_ += "start twice\n";
    Process first(shell_, "durcast run tcp-listen://127.0.0.1:0 --state s" + outputs() + rotation_);
    if (await_port(first) != 0) {
      Process second(shell_, "durcast run tcp-listen://127.0.0.1:0" + outputs());
      INFO(story_);
      REQUIRE(second.wait() == 1);
      REQUIRE_THAT(second.log(), has_text("another durcast is using"));
    }
    first.kill();
    check_nothing_is_missing(false);
  }

  std::mt19937 random_;
  test::Shell shell_;
  /// It always gives the same file and the same options, and ships no part.
  bool steady_ = one_in(3);
  /// Each run gets only new ticks, from a socket. Otherwise they come from a file that grows.
  bool live_ = !steady_ && one_in(2);
  std::string output_ = pick({"f.csv", "f.jsonl", "f.bin", "f.csv.gz", "f.jsonl.zst"});
  std::string format_ = output_ == "f.bin" ? " --output-format binary" : "";
  std::string journal_ = pick({"j", "j", "j.gz"});
  std::string models_ = " --models m.json --window 20 --threads 0";
  std::string rotation_ = pick_rotation();
  int ticks_ = 0;
  bool has_left_out_b_ = false;

  std::string story_;
  std::vector<std::string> records_;
  std::size_t in_finished_parts_ = 0;
  std::vector<std::string> events_;
};

unsigned number_from_environment(const char* name, unsigned otherwise) {
  const char* const text = std::getenv(name);
  return text == nullptr ? otherwise : static_cast<unsigned>(std::stoul(text));
}

}  // namespace

TEST_CASE("no sequence of an operator's steps loses a tick or a record that was stored") {
  const unsigned first = number_from_environment("DURCAST_FIRST_SEQUENCE", 1);
  const unsigned count = number_from_environment("DURCAST_SEQUENCES", 10);
  for (unsigned seed = first; seed < first + count; ++seed) {
    INFO("sequence " << seed);
    Operator(seed).work();
  }
}
