// Where the readers and writers meet the system: links, modes, limits and the C library.
#include <sys/stat.h>

#include <future>

#include "blws/io/matrix_market.hpp"
#include "blws/io/ratings.hpp"
#include "blws/io/table.hpp"
#include "blws/io/table_writer.hpp"
#include "io/scratch.hpp"
#include "support/catch.hpp"

using namespace blws;

TEST_CASE("Writing keeps a file's mode, and goes through a link or a FIFO") {
  namespace fs = std::filesystem;
  const Scratch s;
  const io::Table table{.values = RealMatrix{{1, 2}}};
  fs::permissions(s.write("private.csv", "old"), fs::perms::owner_read | fs::perms::owner_write);
  fs::create_symlink("private.csv", s / "link.csv");
  io::write_table(s / "link.csv", table);
  CHECK(fs::is_symlink(s / "link.csv"));
  CHECK(contents(s / "private.csv") == "1,2\n");
  CHECK(fs::status(s / "private.csv").permissions() ==
        (fs::perms::owner_read | fs::perms::owner_write));

  REQUIRE(mkfifo((s / "pipe").c_str(), 0600) == 0);
  auto reader = std::async(std::launch::async, [&] { return contents(s / "pipe"); });
  io::write_table(s / "pipe", table);
  CHECK(reader.get() == "1,2\n");
  CHECK(fs::is_fifo(s / "pipe"));
}

TEST_CASE("The memory limit is the least of the nested control groups'") {
  const Scratch s;
  for (const char* folder :
       {"proc/self", "sys/fs/cgroup/job/step", "sys/fs/cgroup/memory/slurm/job"})
    create_directories(s / folder);
  CHECK(detail::memory_quota(s / "") == 0);
  s.write("proc/self/cgroup", "0::/job/step\n");
  s.write("sys/fs/cgroup/job/memory.max", "5000\n");
  s.write("sys/fs/cgroup/job/step/memory.max", "max\n");
  CHECK(detail::memory_quota(s / "") == 5000);
  s.write("proc/self/cgroup", "3:cpu:/\n2:memory:/slurm/job\n");
  s.write("sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes", "700\n");
  CHECK(detail::memory_quota(s / "") == 700);
  CHECK(io::detail::memory_limit(1 << 20).bytes < io::detail::memory_limit(1).bytes / 1000);
}

TEST_CASE("The processor quota is the least of the nested control groups'") {
  const Scratch s;
  for (const char* folder : {"proc/self", "sys/fs/cgroup/pod/box", "sys/fs/cgroup/cpu/job"})
    create_directories(s / folder);
  s.write("proc/self/cgroup", "0::/pod/box\n");
  s.write("sys/fs/cgroup/pod/box/cpu.max", "max 100000\n");
  CHECK(detail::processor_quota(s / "") == 0);
  s.write("sys/fs/cgroup/pod/cpu.max", "150000 100000\n");
  CHECK(detail::processor_quota(s / "") == 1.5);
  s.write("proc/self/cgroup", "5:cpuset:/other\n3:cpu,cpuacct:/job\n");
  s.write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
  s.write("sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "200000\n");
  for (const char* group : {"sys/fs/cgroup/cpu/", "sys/fs/cgroup/cpu/job/"})
    s.write(std::string(group) + "cpu.cfs_period_us", "50000\n");
  CHECK(detail::processor_quota(s / "") == 4);
  s.write("proc/self/cgroup", "3:cpuacct,cpu:/job\n");
  CHECK(detail::processor_quota(s / "") == 4);
  std::filesystem::rename(s / "sys/fs/cgroup/cpu", s / "sys/fs/cgroup/cpuacct,cpu");
  CHECK(detail::processor_quota(s / "") == 4);
}

TEST_CASE("Without from_chars, numbers read the same") {
  for (const std::string text : {"1.5", "-0.1e-3x", "1e", ".5", "5.", "1e999", "1e-999", "-inf",
                                 "e5", "-", "0x10", "4.9e-324", "0e99999999999"}) {
    INFO(text);
    double own = 7;
    double usual = 7;
    const char* const end = text.data() + text.size();
    const auto found = io::detail::read_double_by_strtod(text.data(), end, own);
    const auto expected = io::detail::read_double(text.data(), end, usual);
    CHECK((own == usual && found.ptr == expected.ptr && found.ec == expected.ec));
  }
}

TEST_CASE("Ids, dates and totals are carried through, wherever they stand") {
  const Scratch s;
  const std::string text =
      "year,a,id,date,b,c\n2001,1.5,17,45001,2,9\n2002,2.5,12,45002,4,8\nTotal,4,,,6,17\n";
  const std::string named =
      "town,a,id,date,b,c\nx,1.5,17,45001,2,9\ny,2.5,12,45002,4,8\nTotal,4,,,6,17\n";
  const io::Table table = io::read_table(
      s.write("t.csv", GENERATE_COPY(as<std::string>(), named, text)), {.ignore = {"c"}});
  CHECK(same_values(table.values, RealMatrix{{1.5, 2}, {2.5, 4}}));
  CHECK(table.notes.size() >= 3);
  io::write_table(s / "again.csv", table);
  CHECK(contents(s / "again.csv") == contents(s / "t.csv"));
  CHECK_THROWS_WITH(io::read_table(s / "t.csv", {.ignore = {"d"}}), says("has no column \"d\""));
}

TEST_CASE("A row of units hides no id, and subtotals get a warning") {
  const Scratch s;
  const io::Table table = io::read_table(
      s.write("t.csv", "town,a,id\nname,mm,key\nx,1.5,7\nTotal,1.5,\ny,2,9\nTotal,2,\n"));
  CHECK(table.values.cols() == 1);
  CHECK_THAT(table.notes.back(), says("totals were read as data: 2"));
}

TEST_CASE("A header may name the fields of ratings in any order") {
  const Scratch s;
  const auto ratings = io::read_ratings<double>(
      s.write("r.csv", GENERATE(as<std::string>(), "rating,user,item\n4,1,7\n3,2,7\n",
                                "time,movieId,userId,score\n9,7,1,4\n8,7,2,3\n")));
  CHECK(ratings.users == std::vector<std::string>{"1", "2"});
  CHECK(ratings.items == std::vector<std::string>{"7"});
  CHECK(ratings.observations.values() == std::vector{4.0, 3.0});
}
