#pragma once

#include "arrays.hpp"
#include "blws/io/checkpoint_folder.hpp"

namespace blws::python {

inline nb::dict to_python(const Report& report) {
  nb::dict fields;
  fields["status"] = std::string(to_string(report.status));
  fields["iterations"] = report.iterations;
  fields["rank"] = report.rank;
  fields["primal_residual"] = report.primal_residual;
  fields["dual_residual"] = report.dual_residual;
  fields["objective"] = report.objective;
  fields["duality_gap"] = report.duality_gap;
  fields["products"] = report.products;
  fields["seconds"] = report.seconds;
  return fields;
}

template <std::copyable T>
std::string python_type() {
  if constexpr (std::same_as<T, bool>) {
    return "a bool";
  } else if constexpr (std::unsigned_integral<T>) {
    return "an int, from 0 to 2**64 - 1";
  } else if constexpr (std::integral<T>) {
    return "an int";
  } else if constexpr (std::floating_point<T>) {
    return "a float";
  } else if constexpr (std::same_as<T, std::string>) {
    return "a str";
  } else {
    return python_type<typename T::value_type>() + " or None";
  }
}

/// A call's keywords. One that is absent or None leaves the library's default.
class Keywords {
 public:
  explicit Keywords(nb::dict given) : given_(std::move(given)) {}

  template <std::copyable T>
  void read(const char* name, T& field) const {
    if (has(name) && !nb::try_cast(given_[name], field))
      detail::reject(name, " is ", nb::repr(given_[name]).c_str(), "; it must be ",
                     python_type<T>());
  }

  /// `names` are in the order of the enumeration.
  template <class Enum>
  requires std::is_enum_v<Enum>
  void choose(const char* name, Enum& field, const std::vector<std::string>& names) const {
    if (!has(name)) return;
    std::string word;
    read(name, word);
    const auto found = std::find(names.begin(), names.end(), word);
    if (found == names.end()) {
      std::string all;
      for (const std::string& choice : names) all.append(all.empty() ? "" : ", ").append(choice);
      detail::reject(name, " is \"", word, "\"; it must be one of ", all);
    }
    field = static_cast<Enum>(found - names.begin());
  }

  /// What all solvers take.
  template <std::copyable Options>
  void read_common(Options& options) const {
    read("tolerance", options.tolerance);
    read("max_iterations", options.max_iterations);
    read("seed", options.seed);
    options.callback = callback();
  }

  CheckpointStore* checkpoints() {
    if (!has("checkpoints")) return nullptr;
    std::string folder;
    double seconds = 0;
    read("checkpoints", folder);
    read("checkpoint_every", seconds);
    return &checkpoints_.emplace(folder, seconds);
  }

  [[nodiscard]] bool has(const char* name) const {
    return given_.contains(name) && !given_[name].is_none();
  }

  [[nodiscard]] Callback callback() const {
    if (!has("watch")) return nullptr;
    return [watch = nb::handle(given_["watch"])](const Report& now) {
      bool cancels = false;
      call_python(
          watch, [&] { return nb::make_tuple(to_python(now)); },
          [&](nb::handle answer) { cancels = nb::cast<bool>(answer); });
      return cancels ? Control::cancel : Control::proceed;
    };
  }

 private:
  nb::dict given_;
  std::optional<io::CheckpointFolder> checkpoints_;
};

}  // namespace blws::python
