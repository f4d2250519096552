#include <filesystem>

#include "support/program.hpp"

TEST_CASE("the check of includes fails on each that points the wrong way") {
  const auto [file, line] = GENERATE(table<std::string, std::string>(
      {{"feeds/src/a.cpp", "#include <durcast/models/model.hpp>"},
       {"feeds/src/text/a.cpp", "#include \"table/table.hpp\""},
       {"models/src/a.cpp", "#include <feeds/text.hpp>"},
       {"engine/include/a.hpp", "#include <feeds/text.hpp>"},
       {"feeds/interface/a.hpp", "#include \"text/stamp.hpp\""},
       {"tools/src/a.cpp", "#include \"../../feeds/src/text/stamp.hpp\""},
       {"engine/src/core/a.cpp", "#include <durcast/engine/service.hpp>"},
       {"engine/src/core/a.cpp", "#include <thread>"},
       {"engine/src/studies/a.cpp", "#include <engine/service/event_loop.hpp>"},
       {"engine/src/service/a.cpp", "#include \"core/engine_state.hpp\""}}));
  test::Shell shell;
  const std::string check = "'" DURCAST_SOURCE_DIR "/.ci/borders' .";
  std::filesystem::create_directories(std::filesystem::path(shell.path(file)).parent_path());
  shell.write(file, "#include <vector>\n");
  shell.output(check);
  shell.write(file, line + '\n');
  shell.fails(check, 1, file + ":1:" + line);
}
