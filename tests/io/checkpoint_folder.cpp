#include "blws/io/checkpoint_folder.hpp"

#include "io/scratch.hpp"
#include "support/catch.hpp"

using namespace blws;

namespace {

using Numbers = std::vector<std::uint64_t>;

void save_text(CheckpointStore& store, std::uint64_t number) {
  store.save(number, [&](std::ostream& out) { out << "the state at step " << number; });
}

}  // namespace

TEST_CASE("A checkpoint folder keeps the newest two of each process") {
  const Scratch scratch;
  io::CheckpointFolder first(scratch / "c", 0);
  io::CheckpointFolder second(scratch / "c", 3600, 1);
  CHECK(first.due());
  CHECK_FALSE(second.due());
  scratch.write("c/process-0-step-1.checkpoint.77.partial", "left by a kill");
  for (const int number : {2, 9, 10}) save_text(first, number);
  save_text(second, 4);
  CHECK(first.saved() == Numbers{9, 10});
  CHECK(second.saved() == Numbers{4});
  CHECK(count_files(scratch / "c") == 3);

  std::string text;
  io::CheckpointFolder(scratch / "c", 0).load(10, [&](std::istream& in) {
    std::getline(in, text);
  });
  CHECK(text == "the state at step 10");

  CHECK_THROWS_WITH(first.save(11, [](std::ostream&) { throw std::runtime_error("stop"); }),
                    "stop");
  CHECK(first.saved() == Numbers{9, 10});
  save_text(first, 3);
  CHECK(first.saved() == Numbers{3});
}

TEST_CASE("A torn checkpoint is ignored, and a newer format is an error") {
  const Scratch scratch;
  io::CheckpointFolder folder(scratch / "", 0);
  for (const int number : {1, 2}) save_text(folder, number);
  const std::string name = "process-0-step-2.checkpoint";
  const std::string whole = contents(scratch / name);
  for (std::size_t at = 0; at < whole.size(); ++at) {
    scratch.write(name, whole.substr(0, at));
    CHECK(folder.saved() == Numbers{1});
    std::string damaged = whole;
    damaged[at] ^= 2;
    scratch.write(name, damaged);
    if (at >= 8 && at < 16) {
      CHECK_THROWS_WITH(folder.saved(), says("this release reads up to 1"));
    } else {
      CHECK(folder.saved() == Numbers{1});
    }
  }
  CHECK_THROWS_WITH(folder.load(2, [](std::istream&) {}), says("damaged"));
  io::CheckpointFolder resumed(scratch / "", 0);
  save_text(resumed, 3);
  CHECK(resumed.saved() == Numbers{1, 3});
}
