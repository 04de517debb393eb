#include "output/output_folder.hpp"

#include <unistd.h>
#include <random>

#include "blws/io/detail/model/writing.hpp"

namespace blws::cli {
namespace {

namespace fs = std::filesystem;
using io::detail::manifest_name;

void create_folder(const fs::path& folder, const fs::path& shown) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (error) throw io::FileError(shown.string() + ": cannot be written: " + error.message());
}

void flush_file_system([[maybe_unused]] const fs::path& folder) {
#ifdef __linux__
  const int descriptor = ::open(folder.c_str(), O_RDONLY | O_CLOEXEC);
  const bool flushed = ::syncfs(descriptor) == 0 || errno == ENOSYS;
  const std::string cause = io::detail::last_system_error();
  ::close(descriptor);
  if (!flushed)
    throw io::FileError(folder.parent_path().string() + ": cannot be written: " + cause);
#else
  ::sync();
#endif
}

/// A file's name, or that of its folder with a slash.
std::string top_of(const std::string& name) {
  const std::size_t slash = name.find('/');
  return slash == name.npos ? name : name.substr(0, slash + 1);
}

bool same_file(const fs::path& a, const fs::path& b) {
  std::error_code absent;
  return fs::equivalent(a, b, absent);
}

bool lies_within(const fs::path& path, const fs::path& folder) {
  std::error_code absent;
  for (fs::path at = fs::weakly_canonical(path, absent); at.has_relative_path();
       at = at.parent_path()) {
    if (same_file(at, folder)) return true;
  }
  return false;
}

}  // namespace

std::vector<std::string> result_names(const std::vector<std::string>& more) {
  std::vector<std::string> names = {"u.npy", "s.npy", "v.npy", "report.json"};
  names.insert(names.end(), more.begin(), more.end());
  return names;
}

OutputFolder::OutputFolder(Session& session, const std::vector<std::string>& names)
    : session_(session), folder_(session.arguments().out) {
  staging_ = folder_ / detail::join(".partial-", team::sum(Index{std::random_device()()}));
  team::on_leader([&] {
    for (const std::string& name : names) {
      const bool among_frames =
          name.ends_with(".png") && same_file(folder_, session.arguments().input);
      if (among_frames || holds_input(folder_ / name)) {
        throw io::FileError(
            (folder_ / name).string() +
            ": writing it would overwrite or alter the input; choose another --out");
      }
      std::error_code absent;
      const bool is_folder = name.find('.') == name.npos;
      if (fs::exists(folder_ / name, absent) && fs::is_directory(folder_ / name) != is_folder) {
        throw io::FileError((folder_ / name).string() +
                            ": is in the way of a result; move it or choose another --out");
      }
    }
    create_folder(staging_, folder_);
    fs::remove(staging_);
  });
}

OutputFolder::~OutputFolder() {
  std::error_code ignored;
  if (team::is_leader()) fs::remove_all(staging_, ignored);
}

bool OutputFolder::holds_input(const fs::path& path) const {
  const Arguments& arguments = session_.arguments();
  const auto holds = [&](const std::string& file) {
    return !file.empty() && lies_within(file, path);
  };
  return holds(arguments.input) || holds(arguments.predict) || holds(arguments.region);
}

fs::path OutputFolder::make_room(const std::string& name) const {
  fs::path path = staging_ / name;
  create_folder(path.parent_path(), folder_);
  // What will replace a private file must not be open to others meanwhile.
  std::error_code ignored;
  fs::permissions(staging_, fs::perms::owner_all, ignored);
  return path;
}

fs::path OutputFolder::stage(const std::string& name) {
  team::on_leader([&] { static_cast<void>(make_room(name)); });
  staged_.push_back(name);
  return staging_ / name;
}

void OutputFolder::add(const std::string& name, const std::function<void(const fs::path&)>& write) {
  const fs::path path = stage(name);
  team::on_leader([&] {
    try {
      write(path);
    } catch (const io::FileError& error) {
      // The user knows the file by its final name.
      const std::string message = error.what();
      const std::size_t at = message.find(path.string());
      if (at == message.npos) throw;
      throw io::FileError((folder_ / name).string() + message.substr(at + path.string().size()));
    }
  });
}

void OutputFolder::add_stream(const std::string& name, const io::detail::Writer& write) {
  add(name, [&](const fs::path& path) {
    io::detail::write_checked(path, path.string(), std::ios::trunc, write);
  });
}

void OutputFolder::write_quickly(const fs::path& path, const File& file,
                                 std::ios::openmode mode) const {
  std::ofstream out(path, mode | std::ios::binary);
  out << file.bytes;
  out.close();
  if (!out)
    throw io::FileError((folder_ / file.name).string() +
                        ": cannot be written: " + io::detail::last_system_error());
}

void OutputFolder::add_many(const std::vector<File>& files) {
  for (const File& file : files) {
    frames_.push_back(file.name);
    write_quickly(make_room(file.name), file, std::ios::trunc);
  }
}

void OutputFolder::append(const std::string& name, const std::string& text) {
  if (growing_.insert(name).second) return add_many({{name, text}});
  write_quickly((fs::exists(staging_ / name) ? staging_ : folder_) / name, {name, text},
                std::ios::app);
}

bool OutputFolder::attempt(const std::string& name, const std::function<void()>& work) {
  try {
    work();
    return true;
  } catch (const std::exception& error) {
    if (team::size() > 1) throw;
    std::string cause =
        dynamic_cast<const std::bad_alloc*>(&error) != nullptr ? "out of memory" : error.what();
    if (cause.starts_with(staging_.string())) cause.replace(0, staging_.string().size(), folder_);
    session_.lost(name, cause);
  }
  for (std::vector<std::string>* names : {&staged_, &frames_})
    std::erase_if(*names, [&](const std::string& file) { return top_of(file) == name; });
  std::error_code absent;
  fs::remove_all(staging_ / name, absent);  // A full disk may then have room for the rest.
  return false;
}

void OutputFolder::clear_earlier_results() const {
  std::error_code absent;
  if (!fs::exists(folder_ / manifest_name, absent)) return;
  fs::remove(folder_ / "report.json");
  remove_earlier_results();
  fs::remove(folder_ / manifest_name);
}

void OutputFolder::publish_so_far() {
  std::error_code absent;
  if (published_.empty() && fs::exists(folder_ / manifest_name, absent)) return;
  std::ofstream manifest(folder_ / manifest_name, std::ios::app);
  for (const std::string& name : std::exchange(frames_, {})) {
    manifest << name << '\n' << std::flush;
    if (std::count(published_.begin(), published_.end(), top_of(name)) == 0) {
      create_folder((folder_ / name).parent_path(), folder_ / name);
      published_.push_back(top_of(name));
    }
    io::detail::move_file(staging_ / name, folder_ / name);
  }
}

void OutputFolder::add_in_turn(const std::string& name, std::ios::openmode position,
                               const io::detail::Writer& write) {
  const fs::path path = stage(name);
  // Closing the file before the next process opens it is what makes this safe on NFS.
  team::in_turn([&] {
    const std::ios::openmode mode = team::is_leader() ? std::ios::trunc : std::ios::in | position;
    io::detail::write_checked(path, (folder_ / name).string(), mode, write);
  });
}

void OutputFolder::move_into_place() const {
  for (const std::string& name : staged_) {
    create_folder((folder_ / name).parent_path(), folder_ / name);
    io::detail::move_file(staging_ / name, folder_ / name);
  }
  io::detail::flush_to_disk(folder_);
}

void OutputFolder::remove_earlier_results() const {
  const std::set<std::string> replaced(staged_.begin(), staged_.end());
  std::ifstream manifest(folder_ / manifest_name);
  std::error_code ignored;
  for (std::string name; std::getline(manifest, name);) {
    const fs::path path = folder_ / name;
    const bool is_input =
        holds_input(path) || same_file(path.parent_path(), session_.arguments().input);
    if (replaced.contains(name) || is_input || !lies_within(path.parent_path(), folder_)) continue;
    fs::remove(path, ignored);
    if (name.find('/') != name.npos) fs::remove(path.parent_path(), ignored);  // Only if empty.
  }
}

void OutputFolder::commit() {
  const bool published = !published_.empty();
  team::on_leader([&] {
    if (published || !frames_.empty()) flush_file_system(staging_);
  });
  staged_.insert(staged_.begin(), frames_.begin(), frames_.end());
  std::ostringstream manifest;
  if (published) manifest << std::ifstream(folder_ / manifest_name).rdbuf();
  for (const std::string& name : staged_) manifest << name << '\n';
  add_text(manifest_name, manifest.str());
  add_text("report.json", session_.report_json());
  team::on_leader([&] {
    // These two go first and come back last: a folder that has them is complete.
    for (const std::string name : {"report.json", "model.json"}) {
      if (std::count(staged_.begin(), staged_.end(), name) == 0 ||
          !fs::is_regular_file(folder_ / name))
        continue;
      io::detail::inherit_access(staging_ / name, folder_ / name);
      fs::remove(io::detail::through_links(folder_ / name));
    }
    if (!published) remove_earlier_results();
    move_into_place();
  });
  announce();
}

void OutputFolder::commit_beside() {
  team::on_leader([&] { move_into_place(); });
  announce();
}

void OutputFolder::announce() const {
  std::set<std::string> seen = {manifest_name};
  std::string list;
  std::vector<std::string> names = published_;
  names.insert(names.end(), staged_.begin(), staged_.end());
  for (const std::string& name : names) {
    const std::string shown = top_of(name);
    if (seen.insert(shown).second) list.append(list.empty() ? "" : ", ").append(shown);
  }
  session_.say("Wrote to " + folder_.string() + ": " + list + ".");
}

}  // namespace blws::cli
